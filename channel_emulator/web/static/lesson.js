// The lesson. Its address holds its whole state: the settings, the outputs so far, and the step on view.
// Each move computes a new state, asks the emulator to play it, and draws the answer.

import { Refused, Unreachable, address, get } from "./api.js";
import { byId, say } from "./dom.js";
import { focusBoard, listenForKeys } from "./lesson-keys.js";
import { showBelief, showHistory, showOdds } from "./lesson-panels.js";
import { SETTINGS, listenForSettings, showSettings } from "./lesson-settings.js";
import { showUse } from "./lesson-use.js";

const NEXT = { start: "Shift", shift: "Send", send: "Let the noise decide", update: "Next use: shift" };

let lesson = null; // the emulator's latest answer
let step = null; // "update" shows the last use, "shift" and "send" the next, and "start" none
let waiting = []; // actions not yet begun, oldest first
let busy = false;
let visit = 0; // counts the browser's Back and Forward, each of which cancels all earlier work

const withOutputs = (outputs, step) => ({ ...lesson.state, outputs, step });
const received = (y) => withOutputs([...lesson.state.outputs, y], "update");

/** The moves. Each returns the state that it leads to, or null if it cannot be made now. */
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

/** Run actions one at a time, so that keys pressed in quick succession all count. */
async function inTurn(action) {
  waiting.push(action);
  if (busy) return;
  busy = true;
  while (waiting.length) {
    try {
      await waiting.shift()();
    } catch (error) {
      if (!(error instanceof Refused || error instanceof Unreachable)) reportError(error);
      showTrouble(`Cannot do that: ${error.message}.`);
      if (lesson) showSettings(lesson); // never leave a refused setting above a lesson that does not use it
    }
  }
  busy = false;
}

const make = (move) => inTurn(() => lesson && enter(move(), "pushState"));

/** Play and draw a state, and record it in the browser's history by the method named `record`. */
async function enter(target, record) {
  if (!target) return;
  const { step: wanted, ...state } = target;
  if (JSON.stringify(state) !== JSON.stringify(lesson?.state)) {
    const began = visit;
    const answer = get("lesson", state);
    await answer.catch(() => {});
    if (visit !== began) return;
    lesson = await answer;
  }
  const resting = lesson.last ? "update" : "start";
  step = lesson.next && (wanted === "shift" || wanted === "send") ? wanted : resting;
  const url = address("lesson", { ...lesson.state, step });
  url.search = url.search.replaceAll("%3A", ":").replaceAll("%2C", ","); // short enough for a slide
  if (url.href !== location.href) history[record](null, "", url);
  byId("trouble").hidden = true;
  byId("board").hidden = false;
  showSettings(lesson, record === "pushState" ? document.activeElement : null);
  draw();
}

/** Show the state in the address bar, abandoning any move that began at another address. */
function followAddress() {
  const query = new URLSearchParams(location.search);
  const given = [...SETTINGS, "matrix", "outputs", "step"].filter((name) => query.has(name));
  const state = Object.fromEntries(given.map((name) => [name, query.get(name)]));
  const began = ++visit;
  waiting = [];
  inTurn(async () => {
    try {
      await enter(state, "replaceState");
    } catch (error) {
      if (error instanceof Refused) lesson = null;
      byId("board").hidden = !lesson;
      throw error;
    }
    // For a matrix file, release 0.3 wrote an empty channel and no fingerprint.
    if (visit === began && state.channel === "" && !state.matrix)
      showTrouble(
        `This address is for a matrix file, but does not say which. The lesson is on ${lesson.own}.`,
      );
  });
}

function showTrouble(text) {
  say(byId("fault"), text);
  byId("trouble").hidden = false;
}

function draw() {
  say(byId("next"), `${NEXT[step]} ›`);
  // Unlike `disabled`, this lets a button keep the focus.
  for (const [name, move] of Object.entries(MOVES)) byId(name).ariaDisabled = !move();
  showUse(lesson, step, choose);
  showBelief(lesson);
  showOdds(lesson);
  showHistory(lesson);
}

/** Receive one of the outputs on offer, ahead of any keys that were pressed after the one that chose it. */
function choose(y) {
  const offered = lesson;
  const action = () => lesson === offered && enter(received(y), "pushState");
  focusBoard();
  if (busy) waiting.unshift(action);
  else inTurn(action);
}

for (const [name, move] of Object.entries(MOVES)) byId(name).onclick = () => make(move);
listenForKeys((name) => make(MOVES[name]), inTurn);
// New settings restart the lesson, because the old outputs answered other inputs.
listenForSettings((settings) => inTurn(() => enter({ ...settings, step: "start" }, "pushState")));
addEventListener("popstate", followAddress);
addEventListener("resize", () => lesson && draw());
byId("to-live").href = address("./");
byId("afresh").href = address("lesson");
followAddress();
