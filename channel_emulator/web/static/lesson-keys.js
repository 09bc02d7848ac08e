// Keyboard control of the lesson.

import { byId } from "./dom.js";

const MOVE_KEYS = {
  ArrowRight: "next",
  PageDown: "next",
  ArrowLeft: "undo",
  PageUp: "undo",
  w: "whole",
  W: "whole",
};
const FOCUS_STEPS = { ArrowDown: 1, ArrowUp: -1 };

/** Return the number to type for each output: its label if all labels are numbers, or else its index. */
export function outputKeys(labels) {
  return labels.every((label) => /^\d+$/.test(label)) ? labels : labels.map((_, y) => String(y));
}

/** Give the focus to the main button, where every key of the lesson works. */
export const focusBoard = () => byId("next").focus({ preventScroll: true });

/**
 * Handle the lesson's keys.
 *
 *     move(name)       makes one of the lesson's moves
 *     inTurn(action)   runs an action once all earlier moves are drawn
 */
export function listenForKeys(move, inTurn) {
  addEventListener("keydown", (event) => {
    const { key, shiftKey, target } = event;
    if (event.altKey || event.ctrlKey || event.metaKey || byId("board").hidden || belongsTo(target, key))
      return;
    const name = key === "ArrowRight" && shiftKey ? "whole" : MOVE_KEYS[key];
    if (name) {
      // In the form, the next digit would edit a setting. An output's button is about to be removed.
      if (target.closest("form, #choices")) focusBoard();
      move(name);
    } else if (/^\d$/.test(key)) inTurn(() => typeDigit(key));
    else if (key in FOCUS_STEPS && choices().length) focusChoice(FOCUS_STEPS[key]);
    else return;
    event.preventDefault();
  });
}

/** Return whether the focused control needs a key itself. A presenter's clicker works everywhere. */
function belongsTo(control, key) {
  if (key.startsWith("Page")) return false;
  if (control.dataset.chosen && key in MOVE_KEYS) return false;
  const sideways = key === "ArrowLeft" || key === "ArrowRight";
  if (control.matches("select")) return !sideways; // until a choice is made, W selects "whole message"
  if (control.matches(".scroll"))
    return sideways ? control.scrollWidth > control.clientWidth : key in FOCUS_STEPS;
  return control.matches("input");
}

const choices = () => [...byId("choices").children];

function focusChoice(step) {
  const buttons = choices();
  const at = buttons.indexOf(document.activeElement);
  buttons.at(at < 0 ? Math.min(step, 0) : (at + step) % buttons.length).focus();
}

/** Choose the output whose number has been typed. While more digits could follow, only focus it. */
function typeDigit(digit) {
  const matching = (typed) => choices().filter(({ dataset }) => dataset.key.startsWith(typed));
  const continued = (document.activeElement.dataset.typed ?? "") + digit;
  const typed = matching(continued).length ? continued : digit;
  const buttons = matching(typed);
  const button = buttons.find(({ dataset }) => dataset.key === typed) ?? buttons[0];
  if (!button) return;
  if (buttons.length === 1 && button.dataset.key === typed) return button.click();
  button.focus();
  button.dataset.typed = typed;
  button.onblur = () => delete button.dataset.typed;
}
