// The lesson's form of settings.

import { byId, html, say } from "./dom.js";
import { focusBoard } from "./lesson-keys.js";

export const SETTINGS = ["channel", "bits", "message", "scheme", "seed"];

const form = byId("settings");
const { channel, message } = form.elements;
let shown = null; // the lesson whose settings the form shows
let byKeyboard = false; // whether the latest input was a key, not a pointer

const channelText = () => shown?.state.channel || (shown?.own ?? "");

/** Show a lesson's settings, except in the field `inUse`, which may hold a newer edit. */
export function showSettings(lesson, inUse = null) {
  shown = lesson;
  const { state, own, own_note } = lesson;
  const option = (_, m) => html("option", { value: m }, `${m} = ${m.toString(2).padStart(state.bits, "0")}`);
  if (message.length !== 2 ** state.bits) {
    message.replaceChildren(...Array.from({ length: 2 ** state.bits }, option));
    message.value = state.message;
  }
  const values = { ...state, channel: channelText() };
  for (const name of SETTINGS) if (form.elements[name] !== inUse) form.elements[name].value = values[name];
  byId("own-channel").value = own;
  say(byId("own-channel"), own_note);
}

function readSettings() {
  const chosen = Object.fromEntries(SETTINGS.map((name) => [name, form.elements[name].value]));
  if (chosen.channel === shown?.own) chosen.channel = ""; // it may be a file, which no request can name
  return { ...chosen, message: chosen.message % 2 ** chosen.bits, seed: chosen.seed || 1 };
}

/** Call `apply` with the new settings, and the name of the changed one, whenever one changes. */
export function listenForSettings(apply) {
  addEventListener("keydown", () => (byKeyboard = true), { capture: true });
  addEventListener("pointerdown", () => (byKeyboard = false), { capture: true });
  form.onchange = ({ target }) => {
    apply(readSettings(), target.name);
    target.dataset.chosen = true; // from now on, the lesson's keys work in this field
    // ↑ and ↓ change a list or the seed at every press, so the focus must stay for the next press.
    if (target === document.activeElement && (target === channel || !byKeyboard)) focusBoard();
  };
  for (const type of ["focusin", "input"])
    form.addEventListener(type, ({ target }) => delete target.dataset.chosen);
  form.onkeydown = (event) => {
    if (event.key !== "Enter" || event.isComposing || !event.target.matches("input") || !shown) return;
    event.preventDefault(); // or the same press would activate the button that takes the focus
    focusBoard(); // which fires "change" if the text was edited
  };
  form.onsubmit = (event) => event.preventDefault();

  // A browser suggests only the channels that match the field's text, so a click empties the field.
  channel.onpointerdown = () => {
    if (channel === document.activeElement) return;
    channel.placeholder = channel.value;
    channel.value = "";
  };
  channel.onblur = () => (channel.value ||= channelText());
}
