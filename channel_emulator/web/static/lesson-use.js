// The channel use that the lesson shows: its picture, the explanation of its step, and the choice of outputs.

import { byId, html, say } from "./dom.js";
import { probability, several } from "./format.js";
import { shortLabels, verdictOf } from "./labels.js";
import { outputKeys } from "./lesson-keys.js";
import { massFormat } from "./lesson-panels.js";
import { drawPicture } from "./picture.js";

const FEW_CHOICES = 8; // with more outputs than this, the buttons are small
const WORDS = { shift: shifting, send: sending, update: updating };

export function showUse(lesson, step, choose) {
  const { state, capacity, labels, next } = lesson;
  const use = step === "update" ? lesson.last : next;
  const number = state.outputs.length + (step === "update" ? 0 : 1);
  say(byId("position"), step === "start" ? "Ready" : `Use ${number}`);
  drawPicture(byId("picture"), scene(lesson, use, step));

  for (const [name, words] of Object.entries(WORDS)) {
    const item = byId(`step-${name}`);
    item.ariaCurrent = name === step ? "step" : null;
    item.lastChild.replaceChildren(...(name === step ? words(lesson, use) : []));
  }

  byId("opening").hidden = step !== "start";
  say(
    byId("introduction"),
    `The transmitter has ${several(state.bits, "bit")} to send: message ${state.message}, one of ${2 ** state.bits}. ` +
      `The channel can carry ${+capacity.toPrecision(3)} bits a use.`,
  );

  const few = next?.choices.length <= FEW_CHOICES;
  const keys = outputKeys(labels.outputs);
  const button = (choice) => {
    const { y, chance, corrupted, verdict } = choice;
    const element = html(
      "button",
      { type: "button", class: corrupted ? "corrupted" : "", title: `${labels.outputs[y]}: ${verdict}` },
      html("b", {}, (few ? "y = " : "") + shortLabels(labels.outputs, few ? 16 : 8)[y]),
      ...(!few && keys[y] === labels.outputs[y] ? [] : [" ", html("kbd", {}, keys[y])]),
      " ",
      html("small", {}, (few ? `${verdictOf(choice, labels)}, p = ` : "") + probability(chance)),
    );
    element.dataset.key = keys[y];
    element.onclick = () => choose(y);
    return element;
  };
  byId("channel-play").hidden = step !== "send";
  byId("choices").replaceChildren(...(step === "send" ? next.choices.map(button) : []));
}

function scene({ state, probabilities, history, fixed_regions, labels, doubt }, use, step) {
  const { before, u, x, stretch } = use;
  const regions = step === "shift" && !use.regions.confirmation ? fixed_regions : use.regions;
  const lengths = { before, after: probabilities };
  const formats = { before: massFormat(before, doubt), after: massFormat(probabilities, doubt) };
  const [lefts, newLefts] = [before, probabilities].map(runningSums);
  const messages = before.map((_, m) => ({
    before: lefts.slice(m, m + 2),
    after: newLefts.slice(m, m + 2),
    hue: (m + 0.5) / before.length,
    names: (when, slid) => (slid ? [`${m}`] : [`${m}: ${formats[when](lengths[when][m])}`, `${m}`]),
  }));
  const mark = { ...messages[state.message], words: `message ${state.message}` };
  const crossing = step === "update" ? history.at(-1) : { x };
  const intervals = messages.toSpliced(state.message, 1);
  return { step, intervals, mark, regions, labels, u, crossing, stretch };
}

function runningSums(lengths) {
  let sum = 0;
  return [0, ...lengths.map((length) => (sum += length))];
}

const paragraph = (...children) => html("p", {}, ...children);
const strong = (text) => html("b", {}, text);
const note = (text) => html("p", { class: "note" }, text);
const leaderOf = (masses) => masses.indexOf(Math.max(...masses));

function shifting({ state }, { u, before, regions }) {
  return [
    state.scheme === "posterior-matching"
      ? paragraph("Posterior matching makes no shift.")
      : paragraph(
          "Both ends draw the same random ",
          strong(`u\u00a0=\u00a0${u.toFixed(3)}`),
          ", and slide every interval by it. What falls off the right comes in on the left.",
        ),
    regions.confirmation
      ? paragraph(
          `But message ${leaderOf(before)} holds over half, so it gets a region to itself, wherever it lies.`,
        )
      : paragraph("Below lies a region for each input, as wide as the share of uses that it should get."),
  ];
}

function sending({ state, labels }, { x, before, candidates, regions }) {
  const subject = `Message ${state.message}`;
  const input = strong(shortLabels(labels.inputs, 16)[x]);
  if (regions.confirmation) {
    const [yes, no] = regions.confirmation.map((symbol) => shortLabels(labels.inputs, 16)[symbol]);
    const leader = leaderOf(before);
    return [
      paragraph(
        strong("Confirmation: "),
        `is it message ${leader}? Input ${yes} means yes, and ${no} means no.`,
      ),
      paragraph(`It is${leader === state.message ? "" : " not"}, so the transmitter sends `, input, "."),
      note("These two inputs are the easiest to tell apart. The paper's scheme has no such phase."),
    ];
  }
  if (state.scheme === "whole-message")
    return [
      paragraph("Each cut moves to the nearest boundary between messages, so no message is split."),
      paragraph(`${subject} goes with the region under its midpoint, so the transmitter sends `, input, "."),
      note("This is our variant. The paper leaves the cuts where they fall."),
    ];
  if (candidates.length < 2)
    return [paragraph(`${subject} lies over one region, so the transmitter sends its input, `, input, ".")];
  const rule = {
    "max-gain": "The transmitter sends the input of most expected gain: ",
    "uniform-v": "This baseline ignores the gains. A fresh random point of the interval picks ",
    "posterior-matching": "This baseline ignores the gains. The message is one fixed point, which picks ",
  }[state.scheme];
  return [
    paragraph(`${subject} lies over ${candidates.length} regions. ${rule}`, input, "."),
    gains(candidates, x, labels),
    note("Gain is the mean log₂ of the interval's growth."),
  ];
}

/** Build the table of gains, best first, so that a long one need not be scrolled. */
function gains(candidates, sent, labels) {
  const signed = (gain) => {
    const size = Math.abs(gain);
    return (gain < 0 ? "−" : "+") + (size < 0.001 ? probability(size) : size.toFixed(3));
  };
  const row = ({ x, share, gain }) =>
    html(
      "tr",
      { class: x === sent ? "sent" : "" },
      html("td", {}, shortLabels(labels.inputs, 8)[x]),
      html("td", {}, share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`),
      html("td", { title: gain }, signed(gain)),
    );
  const headings = ["input", "share", "gain, bits"].map((text) => html("th", {}, text));
  const rows = candidates.toSorted((one, other) => other.gain - one.gain).map(row);
  return html(
    "div",
    { class: "scroll" },
    html(
      "table",
      { id: "gains" },
      html("thead", {}, html("tr", {}, ...headings)),
      html("tbody", {}, ...rows),
    ),
  );
}

function updating({ state, labels, history, ending, probabilities, doubt }, { before, candidates }) {
  const { y, corrupted, verdict, probability: after } = history.at(-1);
  const change = after / before[state.message];
  const from = massFormat(before, doubt)(before[state.message]);
  const to = massFormat(probabilities, doubt)(after);
  const words = [
    paragraph(
      "Both ends see ",
      strong(`y\u00a0=\u00a0${shortLabels(labels.outputs, 16)[y]}`),
      ". They stretch each region x, and all that lies over it, by p(y|x)\u00a0/\u00a0p(y).",
    ),
    from === to
      ? paragraph(`Message ${state.message} stays at `, strong(to), ".")
      : paragraph(
          `Message ${state.message} ${change > 1 ? "grows" : "shrinks"} from ${from} to `,
          strong(to),
          ".",
        ),
  ];
  if (ending) return [...words, paragraph(strong(ending))];
  if (verdict === "erased")
    return [...words, paragraph("An erasure fits every input equally, so nothing changes.")];
  if (change > 0.999 || from === to) return words;
  if (corrupted)
    return [...words, paragraph("The transmitter has seen the damage, and the next uses can repair it.")];
  const cause =
    candidates.length > 1 ? "part of the message lay over another region" : "other messages fit y better";
  return [...words, paragraph(`Nothing was corrupted, but ${cause}.`)];
}
