// The emulator's log. Each connection starts with the recent events, so it first clears the panel.

import { address } from "./api.js";
import { byId, html, isolate, say } from "./dom.js";

const MAX_LINES = 200;

let source = null;
let unshown = [];

export function openLog() {
  if (source) return;
  source = new EventSource(address("events?words"));
  source.onopen = () => {
    unshown = [];
    byId("log").replaceChildren();
    say(byId("log-status"), "");
  };
  source.onmessage = ({ data }) => {
    if (unshown.push(JSON.parse(data)) > MAX_LINES) unshown.shift();
  };
  source.onerror = () => {
    closeLog();
    say(byId("log-status"), "not connected; trying again");
  };
}

export function closeLog() {
  source?.close();
  source = null;
}

export function showLog() {
  if (!unshown.length) return;
  const log = byId("log");
  const atEnd = log.scrollTop + log.clientHeight >= log.scrollHeight - 8;
  log.append(...unshown.splice(0).map(line));
  while (log.childElementCount > MAX_LINES) log.firstChild.remove();
  if (atEnd) log.scrollTop = log.scrollHeight;
}

function line({ time, event, link, text }) {
  const clock = new Date(1000 * time).toTimeString().slice(0, 8);
  const kind = html("b", { class: event }, event.padEnd(9));
  return html("div", {}, html("time", {}, clock), " ", kind, link ? ` [${isolate(link)}] ` : " ", text);
}
