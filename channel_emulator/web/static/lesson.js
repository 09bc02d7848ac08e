// The lesson. Its whole state is its address: the settings, the outputs so far, and the step on view.
// Each move makes a new state, asks the emulator to act it out, and draws the answer.

import { Refused, Unreachable, address, get } from "./api.js";
import { byId, html, say } from "./dom.js";
import { showBelief, showHistory, showOdds } from "./lesson-panels.js";
import { showUse } from "./lesson-use.js";

const SETTINGS = ["channel", "bits", "message", "scheme", "seed"];
const NEXT = { start: "Shift", shift: "Send", send: "Let the noise decide", update: "Next use: shift" };
const KEYS = { ArrowRight: "next", PageDown: "next", ArrowLeft: "undo", PageUp: "undo" };

const form = byId("settings");
let lesson = null; // the emulator's latest answer
let step = null; // "update" shows the last use, "shift" and "send" the next, and "start" none
let queue = Promise.resolve();

const withOutputs = (outputs, step) => ({ ...lesson.state, outputs, step });
const received = (y) => withOutputs([...lesson.state.outputs, y], "update");

/** Each gives the state that it leads to, or null if it cannot be made now. */
const MOVES = {
  next() {
    if (step === "send") return received(lesson.next.noise);
    return lesson.next && { ...lesson.state, step: step === "shift" ? "send" : "shift" };
  },
  whole: () => lesson.next && received(lesson.next.noise),
  undo() {
    if (step === "update") return withOutputs(lesson.state.outputs.slice(0, -1), "send");
    return step === "start" ? null : { ...lesson.state, step: step === "send" ? "shift" : "update" };
  },
  restart: () => (step === "start" ? null : withOutputs([], "start")),
};

/** Moves wait their turn, so that keys pressed in a hurry all count. */
function make(move, record = "pushState") {
  queue = queue.then(async () => {
    try {
      const state = move();
      if (state) await enter(state, record);
    } catch (error) {
      if (!(error instanceof Refused || error instanceof Unreachable)) reportError(error);
      say(byId("fault"), `Cannot do that: ${error.message}.`);
      byId("trouble").hidden = false;
    }
  });
}

async function enter({ step: wanted, ...state }, record) {
  if (JSON.stringify(state) !== JSON.stringify(lesson?.state)) lesson = await get("lesson", state);
  const resting = lesson.last ? "update" : "start";
  step = lesson.next && (wanted === "shift" || wanted === "send") ? wanted : resting;
  const url = address("lesson", { ...lesson.state, step });
  url.search = url.search.replaceAll("%3A", ":").replaceAll("%2C", ","); // fit to put on a slide
  if (url.href !== location.href) history[record](null, "", url);
  byId("trouble").hidden = true;
  byId("board").hidden = false;
  showSettings(record === "pushState" ? document.activeElement : null);
  draw();
}

function fromAddress() {
  const query = new URLSearchParams(location.search);
  const given = [...SETTINGS, "outputs", "step"].filter((name) => query.has(name));
  return Object.fromEntries(given.map((name) => [name, query.get(name)]));
}

/** New settings start again, since the old outputs answered other inputs. */
function fromSettings() {
  const chosen = Object.fromEntries(SETTINGS.map((name) => [name, form.elements[name].value]));
  if (chosen.channel === lesson?.own) chosen.channel = ""; // it may be a file, which no request can name
  return { ...chosen, message: chosen.message % 2 ** chosen.bits, seed: chosen.seed || 1, step: "start" };
}

/** The field `inUse` is left alone: its user may be ahead of this answer. */
function showSettings(inUse) {
  const { state, own, own_note } = lesson;
  const { channel, message } = form.elements;
  const option = (_, m) => html("option", { value: m }, `${m} = ${m.toString(2).padStart(state.bits, "0")}`);
  if (message.length !== 2 ** state.bits) {
    message.replaceChildren(...Array.from({ length: 2 ** state.bits }, option));
    message.value = state.message;
  }
  for (const name of SETTINGS) if (form.elements[name] !== inUse) form.elements[name].value = state[name];
  if (channel !== inUse) channel.value ||= own;
  byId("own-channel").value = own;
  say(byId("own-channel"), own_note);
}

function draw() {
  say(byId("next"), `${NEXT[step]} ›`);
  for (const [name, move] of Object.entries(MOVES)) byId(name).ariaDisabled = !move(); // and keeps the focus
  showUse(lesson, step, choose);
  showBelief(lesson);
  showOdds(lesson);
  showHistory(lesson);
}

function choose(y) {
  const offered = lesson;
  byId("next").focus({ preventScroll: true });
  make(() => lesson === offered && received(y));
}

for (const [name, move] of Object.entries(MOVES)) byId(name).onclick = () => make(move);
form.onchange = () => make(fromSettings);
// A browser offers only the suggestions that match a field's text, so the text steps aside for them.
form.elements.channel.onpointerdown = ({ target }) => {
  if (target !== document.activeElement) [target.placeholder, target.value] = [target.value, ""];
};
form.elements.channel.onblur = ({ target }) =>
  (target.value ||= lesson?.state.channel || (lesson?.own ?? ""));
form.onsubmit = (event) => event.preventDefault();
addEventListener("popstate", () => make(fromAddress, "replaceState"));
addEventListener("resize", () => lesson && draw());
addEventListener("keydown", (event) => {
  const modified = event.altKey || event.ctrlKey || event.metaKey || event.shiftKey;
  const taken = event.key.startsWith("Arrow") && event.target.closest("form, .scroll"); // a clicker always works
  if (!lesson || !KEYS[event.key] || modified || taken) return;
  event.preventDefault();
  make(MOVES[KEYS[event.key]]);
});
byId("to-live").href = address("./");
byId("afresh").href = address("lesson");
make(fromAddress, "replaceState");
