// The table of links and transfers. Rows are updated in place, so that focus and selections survive.

import { byId, html, isolate, say, whenChanged } from "./dom.js";
import { cargo, corruptedShare, duration, headway, percent, several, whole } from "./format.js";

const rows = new Map(); // by transfer number

export function showTraffic({ links, transfers, totals, capacity, assumed, drift }, chosen, view) {
  const wrong = totals.messages_wrong
    ? ` (${several(totals.messages_wrong, "message")} decoded wrongly)`
    : "";
  say(
    byId("totals"),
    `${whole(totals.finished)} finished${wrong}, ${whole(totals.failed)} failed, ${several(totals.channel_uses, "use")} in all`,
  );
  say(
    byId("share-name"),
    capacity === null ? "Bits/use" : `Of ${drift ? "mean " : assumed ? "real " : ""}capacity`,
  );
  const listed = new Set(transfers.map(({ number }) => number));
  showWaiting(links.map((link) => [link.name, waiting(link, listed)]).filter(([, text]) => text));

  for (const [number, row] of rows) {
    if (listed.has(number)) continue;
    row.remove();
    rows.delete(number);
  }
  for (const transfer of transfers.toReversed()) {
    if (!rows.has(transfer.number)) addRow(transfer.number, view);
    update(rows.get(transfer.number), transfer, transfer.number === chosen);
  }
}

/** Describe the clients of a link that are not in a transfer. */
function waiting({ transmitters, receivers, transfer }, listed) {
  if (transfer !== null && !listed.has(transfer)) return `transfer ${transfer} is waiting to start`;
  const busy = transfer === null ? 0 : 1;
  const idle = [
    [transmitters - busy, "transmitter"],
    [receivers - busy, "receiver"],
  ].filter(([count]) => count > 0);
  if (!idle.length) return "";
  const awaited = busy ? "a turn" : transmitters ? "a receiver" : "a transmitter";
  return `${idle.map(([count, role]) => several(count, role)).join(" and ")} waiting for ${awaited}`;
}

const showWaiting = whenChanged((links) => {
  const row = ([name, text]) =>
    html(
      "tr",
      {},
      html("td"),
      html("td", { class: "words" }, isolate(name)),
      html("td", { class: "words", colspan: 6 }, text),
    );
  byId("links").replaceChildren(...links.map(row));
});

function addRow(number, view) {
  const button = html("button", { type: "button", "aria-label": `View transfer ${number}` }, number);
  button.onclick = () => view(number);
  const styles = ["words", "words", "words", "number", "number", "number", "number"];
  rows.set(
    number,
    html("tr", {}, html("td", {}, button), ...styles.map((style) => html("td", { class: style }))),
  );
  byId("transfers").prepend(rows.get(number));
}

function update(row, transfer, chosen) {
  const { state, reason, fraction, message } = transfer;
  const finished = !message
    ? "finished"
    : message.correct
      ? "decoded correctly"
      : `decoded wrongly, as ${message.decoded}`;
  const texts = [
    isolate(transfer.link),
    { running: `running, ${headway(fraction)}`, finished, failed: `failed: ${reason}` }[state],
    cargo(transfer),
    whole(transfer.channel_uses),
    achieved(transfer),
    corruptedShare(transfer),
    duration(transfer.seconds),
  ];
  texts.forEach((text, i) => say(row.cells[i + 1], text));
  row.cells[2].className = `words ${message?.correct === false ? "failed" : state}`;
  row.querySelector("button").ariaPressed = chosen;
}

/** Format the share of capacity or, where there is no capacity, the rate. */
function achieved({ state, capacity, share, rate, message }) {
  if (message && !message.correct) return "–";
  if (capacity === null && state !== "failed") return rate.toFixed(state === "running" ? 2 : 4);
  return share === null ? "–" : percent(share, state === "running" ? 0 : 2);
}
