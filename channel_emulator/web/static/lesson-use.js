// The lesson's use on view: its picture, the words for its step, and the outputs to choose from.

import { byId, html, say } from "./dom.js";
import { probability, several, short } from "./format.js";
import { drawPicture } from "./picture.js";

const FEW_CHOICES = 8; // more get small buttons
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
  const button = ({ y, chance, corrupted, verdict }) => {
    const element = html(
      "button",
      { type: "button", class: corrupted ? "corrupted" : "", title: `${labels.outputs[y]}: ${verdict}` },
      html("b", {}, (few ? "y = " : "") + short(labels.outputs[y], few ? 16 : 8)),
      " ",
      html("small", {}, (few ? `${short(verdict, 18)}, p = ` : "") + probability(chance)),
    );
    element.onclick = () => choose(y);
    return element;
  };
  byId("channel-play").hidden = step !== "send";
  byId("choices").replaceChildren(...(step === "send" ? next.choices.map(button) : []));
}

function scene({ state, probabilities, history, edges, symbols, labels }, { before, u, x, stretch }, step) {
  const lengths = { before, after: probabilities };
  const [lefts, newLefts] = [before, probabilities].map(runningSums);
  const messages = before.map((_, m) => ({
    before: lefts.slice(m, m + 2),
    after: newLefts.slice(m, m + 2),
    hue: (m + 0.5) / before.length,
    names: (when, slid) => (slid ? [`${m}`] : [`${m}: ${probability(lengths[when][m])}`, `${m}`]),
  }));
  const mark = { ...messages[state.message], words: `message ${state.message}` };
  const crossing = step === "update" ? history.at(-1) : { x };
  const intervals = messages.toSpliced(state.message, 1);
  return { step, intervals, mark, edges, symbols, labels, u, crossing, stretch };
}

function runningSums(lengths) {
  let sum = 0;
  return [0, ...lengths.map((length) => (sum += length))];
}

const paragraph = (...children) => html("p", {}, ...children);
const strong = (text) => html("b", {}, text);

function shifting({ state }, { u }) {
  return [
    state.scheme === "posterior-matching"
      ? paragraph("Posterior matching makes no shift.")
      : paragraph(
          "Both ends draw the same random ",
          strong(`u\u00a0=\u00a0${u.toFixed(3)}`),
          ", and slide every interval by it. What falls off the right comes in on the left.",
        ),
    paragraph("Below lies a region for each input, as wide as the share of uses that it should get."),
  ];
}

function sending({ state, labels }, { x, candidates }) {
  const [subject, input] = [`Message ${state.message}`, strong(short(labels.inputs[x], 16))];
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
    html("p", { class: "note" }, "Gain is the mean log₂ of the interval's growth."),
  ];
}

/** The best first, so that a long table need not be scrolled. */
function gains(candidates, sent, labels) {
  const signed = (gain) => {
    const size = Math.abs(gain);
    return (gain < 0 ? "−" : "+") + (size < 0.001 ? probability(size) : size.toFixed(3));
  };
  const row = ({ x, share, gain }) =>
    html(
      "tr",
      { class: x === sent ? "sent" : "" },
      html("td", {}, short(labels.inputs[x], 8)),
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

function updating({ state, labels, history, ending }, { before }) {
  const { y, probability: after } = history.at(-1);
  const change = after / before[state.message];
  const [from, to] = [probability(before[state.message]), probability(after)];
  const words = [
    paragraph(
      "Both ends see ",
      strong(`y\u00a0=\u00a0${short(labels.outputs[y], 16)}`),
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
  if (change < 0.999 && !ending)
    words.push(paragraph("The transmitter has seen the damage, and the next uses can repair it."));
  return ending ? [...words, paragraph(strong(ending))] : words;
}
