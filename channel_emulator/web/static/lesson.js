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
let visit = 0; // counts presses of the browser's Back and Forward, each of which cancels earlier actions
let refused = false; // whether the notice on view is about a refused setting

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
      refused = error instanceof Refused && lesson !== null;
      showTrouble(`Cannot do that: ${error.message}.${refused ? " The settings are unchanged." : ""}`);
      if (lesson) showSettings(lesson); // the form must show the settings of the lesson on view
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
    await answer.catch(() => {}); // after Back or Forward, even a failure is ignored
    if (visit !== began) return;
    lesson = await answer;
  }
  const resting = lesson.last ? "update" : "start";
  step = lesson.next && (wanted === "shift" || wanted === "send") ? wanted : resting;
  const url = address("lesson", { ...lesson.state, step });
  url.search = url.search.replaceAll("%3A", ":").replaceAll("%2C", ","); // short enough for a slide
  if (url.href !== location.href) history[record](null, "", url);
  // The click or key that submits a setting may also take a step, so steps leave a refusal on view.
  if (step === "start" || record === "replaceState") refused = false;
  byId("trouble").hidden = !refused;
  byId("board").hidden = false;
  showSettings(lesson, record === "pushState" ? document.activeElement : null);
  draw();
}

/** Return those of the named parameters that the address has. */
function inAddress(names) {
  const query = new URLSearchParams(location.search);
  return Object.fromEntries(names.filter((name) => query.has(name)).map((name) => [name, query.get(name)]));
}

/** Show the state in the address bar, abandoning any move that began at another address. */
function followAddress() {
  const state = inAddress([...SETTINGS, "matrix", "outputs", "step"]);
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

/** Apply the form's settings after `name` has changed. The old outputs answered other inputs, so they go. */
async function restartWith(settings, name) {
  if (lesson) return enter({ ...settings, step: "start" }, "pushState");
  // The address was refused, so the form was never filled in. Correct that one setting of the address.
  await enter({ ...inAddress(SETTINGS), [name]: settings[name], step: "start" }, "pushState");
  focusBoard();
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
listenForSettings((settings, name) => inTurn(() => restartWith(settings, name)));
addEventListener("popstate", followAddress);
addEventListener("resize", () => lesson && draw());
byId("to-live").href = address("./");
byId("afresh").href = address("lesson");
followAddress();
