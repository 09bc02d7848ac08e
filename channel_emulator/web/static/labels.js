// Shortening of symbol labels, which may be any text, so that different labels still look different.

import { isolate } from "./dom.js";

const segmenter = Intl.Segmenter && new Intl.Segmenter();
const cache = new WeakMap(); // for each list of labels, its shortened forms by length

/** Split text into the characters that a reader sees, so that no cut breaks an emoji or drops an accent. */
const graphemes = (text) =>
  segmenter ? Array.from(segmenter.segment(text), ({ segment }) => segment) : [...text];

/** Join the first and last characters of a label with an ellipsis, in `most` characters. */
const elide = (characters, most, tail) =>
  [...characters.slice(0, Math.max(most - 1 - tail.length, 0)), "…", ...tail].join("");

/** The ways to choose what follows the ellipsis, best first. The last always tells labels apart. */
const TAILS = [
  () => [],
  (characters, most) => characters.slice(characters.lastIndexOf(" ") + 1).slice(1 - most),
  (characters, most) => characters.slice(-Math.floor(most / 2)),
  (_characters, _most, index) => [...`#${index}`],
];

/** Cut an alphabet's labels to at most `most` characters each, keeping them distinct. */
export function shortLabels(labels, most = 10) {
  if (!cache.has(labels)) cache.set(labels, new Map());
  const known = cache.get(labels);
  if (!known.has(most)) {
    const split = labels.map(graphemes);
    const cut = (tail) =>
      split.map((each, i) => (each.length > most ? elide(each, most, tail(each, most, i)) : labels[i]));
    const attempts = TAILS.map(cut);
    const distinct = attempts.find((texts) => new Set(texts).size === labels.length);
    known.set(most, (distinct ?? attempts.at(-1)).map(isolate));
  }
  return known.get(most);
}

/** Describe what the channel did to a symbol, cutting any label in the text to `most` characters. */
export function verdictOf({ verdict = "", favoured = null }, { inputs }, most = 10) {
  return favoured === null ? verdict : `favours ${shortLabels(inputs, most)[favoured]}`;
}
