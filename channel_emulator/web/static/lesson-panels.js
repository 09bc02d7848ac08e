// The lesson's side panels: the receiver's belief, the failure rates, and the table of uses so far.

import { byId, html, say } from "./dom.js";
import { mass, percent, several, whole } from "./format.js";
import { shortLabels } from "./labels.js";

/** Paint a share of an element's background, as a bar. */
function bar(element, share) {
  element.style.setProperty("--share", `${100 * share}%`);
  element.classList.add("bar");
  return element;
}

/** Return a function that formats any one of a list of the messages' probabilities. */
export function massFormat(probabilities, epsilon, terse = false) {
  const alone = probabilities.filter(Boolean).length === 1;
  return (p) => mass(p, alone, 1 - epsilon, terse);
}

export function showBelief({ state, probabilities, estimate, doubt: epsilon }) {
  const format = massFormat(probabilities, epsilon, state.bits > 4);
  const item = (p, m) =>
    bar(
      html(
        "li",
        { class: m === state.message ? "ours" : "", title: p },
        html("b", {}, m),
        " ",
        html("data", { value: p }, format(p)),
      ),
      p,
    );
  byId("messages").dataset.bits = state.bits;
  byId("messages").replaceChildren(...probabilities.map(item));

  const best = probabilities[estimate];
  const tied = probabilities.filter((p) => p >= best * (1 - 1e-9)).length;
  const right = estimate === state.message;
  byId("verdict").className = tied > 1 ? "" : right ? "finished" : "failed";
  if (tied > 1) say(byId("verdict"), `${tied} messages tie for the lead.`);
  else if (best < 1 - epsilon) say(byId("verdict"), `Best guess: ${estimate} (${right ? "right" : "wrong"})`);
  else say(byId("verdict"), `Decoded as ${estimate}, ${right ? "rightly" : "wrongly"}.`);
}

export function showOdds({ state, odds, doubt: epsilon }) {
  const uses = state.outputs.length;
  say(
    byId("odds-title"),
    odds ? `How often ${several(uses, "use")} fail${uses > 1 ? "" : "s"}` : "Is feedback worth it?",
  );
  if (!odds) {
    byId("odds").replaceChildren();
    say(byId("odds-note"), "After each use, this compares the scheme with a repetition code.");
    return;
  }
  const { feedback, repetition, stopping, too_close } = odds;
  const row = (id, name, share, text) =>
    bar(html("div", { id }, html("dt", {}, name), html("dd", { title: share }, text)), share);
  byId("odds").replaceChildren(
    row("with-feedback", "With feedback", feedback.errors / feedback.trials, feedback.text),
    row("repetition", "Repetition, no feedback", repetition.failure, repetition.text),
  );
  const piece = repetition.pieces === state.bits ? "each bit" : several(repetition.pieces, "symbol");
  byId("with-feedback").title = `${whole(feedback.errors)} of ${whole(feedback.trials)} random trials`;
  byId("repetition").title = `Repeating ${piece}, and taking the likeliest value`;
  const notes = [
    too_close && "Too close to tell apart.",
    stopping &&
      `With feedback the ends can also stop once ${percent(1 - epsilon, 0)} sure: ` +
        `${stopping.mean_uses_text} uses on average, and ${stopping.text.replaceAll(" ", "\u00a0")} fail.`,
  ];
  say(byId("odds-note"), notes.filter(Boolean).join(" "));
}

export function showHistory({ state, history, labels, doubt: epsilon }) {
  const row = (name, text, marked) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, name),
      ...history.map((use, i) =>
        html("td", { class: marked && use.corrupted ? "corrupted" : "" }, text(use, i)),
      ),
    );
  byId("so-far").hidden = !history.length;
  byId("history").replaceChildren(
    row("use", (_, i) => i + 1),
    row(
      "sent → received",
      ({ x, y }) => `${shortLabels(labels.inputs)[x]} → ${shortLabels(labels.outputs)[y]}`,
      true,
    ),
    row(`message ${state.message}`, (use) => mass(use.probability, use.alone, 1 - epsilon)),
  );
  byId("history-scroll").scrollLeft = byId("history").scrollWidth;
}
