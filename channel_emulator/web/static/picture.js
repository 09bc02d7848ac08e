// The paper's first figure, for one channel use. From top to bottom:
//
//     before      the message intervals
//     shifted     the same, slid by u modulo 1
//     regions     the input regions; the one that the message falls in is sent
//     stretched   each region, times p(y|x) / p(y)
//     updated     the messages, stretched with their regions
//     after       the same, slid back: the next use's first row
//
// Positions run from 0 to 1, and the Sheet converts them to the drawing's units.

import { canvasOf, svg, widthOf } from "./dom.js";
import { shortLabels, verdictOf } from "./labels.js";

const ROWS = {
  before: [20, 54],
  shifted: [112, 146],
  regions: [149, 173],
  stretched: [255, 279],
  updated: [282, 316],
  after: [366, 400],
};
const HEIGHTS = { start: 60, shift: 180, send: 236, update: 420 };
const NARROWEST_REGION = 8; // the edges of narrower ones would hide the messages
const MOST_MOVES = 4; // more arrows would run into each other

/**
 * Draw a scene, as far as its `step`: "start", "shift", "send" or "update".
 *
 *     intervals   each has its edges `before` and `after`, a `hue` from 0 to 1, and `names(when, slid)`
 *     mark        the message to point at: its edges `before` and `after`, its `words`, any `names`; or null
 *     regions     their `edges`, each one's input in `symbols`, and the `moves` of any cuts that were rounded
 *     labels      the names of the inputs and outputs
 *     u           the shift
 *     crossing    the input x and, at the update, the output y with its verdict
 *     stretch     at the update, each region's factor
 *
 * Each list of names is longest first, and the first that fits is drawn.
 */
export function drawPicture(element, scene) {
  const sheet = new Sheet(canvasOf(element, HEIGHTS[scene.step]).width);
  const { step, intervals, mark, regions, labels, u, crossing } = scene;
  const { edges, symbols, moves = [] } = regions;
  const sent = symbols.map((x) => step !== "shift" && x === crossing?.x); // a region that wraps has two pieces
  const inputs = symbols.map((x) => shortLabels(labels.inputs)[x]);

  if (step === "update") drawUpdate(sheet, scene, sent, inputs);
  sheet.messages("before", intervals, "before", 0, mark);
  sheet.heading("before", ROWS.before[0] - 10, mark, "▼");
  if (step !== "start") {
    sheet.slide(ROWS.before[1], ROWS.shifted[0], u, 1 - u);
    sheet.messages("shifted", intervals, "before", u, mark);
    const roomy = between(edges).filter((region, r) => sheet.fits(region, inputs[r], 12));
    const named = (r) => sent[r] || 2 * roomy.length >= inputs.length; // a lone name would look significant
    const names = (r) => (named(r) ? [`input region ${inputs[r]}`, inputs[r]] : []);
    sheet.regions("regions", "shifted", edges, sent, names);
    sheet.crowd(edges, sent);
    sheet.arrow(u);
    if (moves.length <= MOST_MOVES) moves.forEach((move) => sheet.movedCut(move));
  }
  if (step === "send" || step === "update") sheet.channel(crossing, labels);
  element.replaceChildren(...sheet.shapes, ...sheet.texts);
}

function drawUpdate(sheet, { intervals, mark, regions: { edges }, u, stretch }, sent, inputs) {
  const stretchedEdges = [0];
  stretch.forEach((factor, r) => stretchedEdges.push(stretchedEdges[r] + factor * (edges[r + 1] - edges[r])));
  const origin = Math.min(
    edges.findLastIndex((edge) => edge <= u),
    stretch.length - 1,
  );
  const newU = stretchedEdges[origin] + (u - edges[origin]) * stretch[origin]; // message 0's left edge, once stretched

  sheet.slide(ROWS.after[0], ROWS.updated[1], newU, 1 - u);
  sheet.flows(edges, stretchedEdges, sent);
  sheet.messages("updated", intervals, "after", newU, mark);
  sheet.messages("after", intervals, "after", 0, mark);
  sheet.regions("stretched", "updated", stretchedEdges, sent, (r) => {
    const factor = `× ${+stretch[r].toPrecision(3)}`;
    return [`region ${inputs[r]}, stretched ${factor}`, `${inputs[r]}: ${factor}`, factor];
  });
  if (u) sheet.write(sheet.width / 2, (ROWS.updated[1] + ROWS.after[0]) / 2, "strong halo", "shift back");
  sheet.heading("after", ROWS.after[1] + 11, mark, "▲");
}

const centre = ([from, to]) => (from + to) / 2;
const between = (edges) => edges.slice(1).map((edge, i) => [edges[i], edge]);

/** Shift an interval by u modulo 1. Return one piece, or two if it wraps around. */
function pieces([left, right], u) {
  if (left + u >= 1) return [[left + u - 1, right + u - 1]];
  return right + u <= 1
    ? [[left + u, right + u]]
    : [
        [left + u, 1],
        [0, right + u - 1],
      ];
}

/** Return the larger part of an interval that lies outside another. */
function beside([left, right], [from, to]) {
  if (from >= right || to <= left) return [left, right];
  return from - left > right - to ? [left, from] : [to, right];
}

/** Return a message's colour, which is the same in every row so that the message is easy to follow. */
const colour = (hue) => `hsl(${238 - 78 * hue} ${46 + 14 * hue}% ${52 - 22 * hue}%)`;

/** The shapes and texts of one picture, collected in drawing order. */
class Sheet {
  shapes = [];
  texts = []; // drawn on top of the shapes

  constructor(width) {
    this.width = width;
  }

  shows([left, right]) {
    return (right - left) * this.width >= NARROWEST_REGION;
  }

  fits([left, right], text, size) {
    return widthOf(text, size) + 3 < (right - left) * this.width;
  }

  box([left, right], [top, bottom], attributes, least = 0) {
    const width = Math.max((right - left) * this.width, least);
    const x = ((left + right) * this.width - width) / 2;
    this.shapes.push(svg("rect", { x, y: top, width, height: bottom - top, ...attributes }));
  }

  /** Draw a band from one interval at height `from` to another at height `to`. */
  ribbon(source, from, target, to, attributes) {
    const [a, b, c, d] = [...source, ...target].map((share) => share * this.width);
    const bend = (from + to) / 2;
    const path = `M${a} ${from}C${a} ${bend} ${c} ${bend} ${c} ${to}H${d}C${d} ${bend} ${b} ${bend} ${b} ${from}Z`;
    this.shapes.push(svg("path", { d: path, ...attributes }));
  }

  /** Draw a cyclic shift: one part moves right, and the other wraps around. `wrap` is the hue between them. */
  slide(from, to, u, wrap) {
    this.ribbon([0, 1 - u], from, [u, 1], to, { class: "ribbon", fill: colour(wrap / 2) });
    this.ribbon([1 - u, 1], from, [0, u], to, { class: "ribbon", fill: colour((wrap + 1) / 2) });
  }

  flows(edges, stretchedEdges, sent) {
    for (let r = 0; r + 1 < edges.length; r++) {
      const [source, target] = [edges.slice(r, r + 2), stretchedEdges.slice(r, r + 2)];
      if (!sent[r] && !this.shows(source) && !this.shows(target)) continue;
      this.ribbon(source, ROWS.regions[1], target, ROWS.stretched[0], {
        class: sent[r] ? "flow sent" : "flow",
      });
    }
  }

  write(x, y, style, text, attributes = {}) {
    this.texts.push(svg("text", { x, y, class: style, ...attributes }, text));
  }

  /** Write the first of the names that fits between two edges. */
  name([left, right], row, style, names, size, attributes) {
    const name = names.find((text) => this.fits([left, right], text, size));
    if (name) this.write(centre([left, right]) * this.width, centre(ROWS[row]), style, name, attributes);
  }

  messages(row, intervals, when, u, mark) {
    const marked = mark ? pieces(mark[when], u) : [];
    for (const interval of intervals) {
      for (const piece of pieces(interval[when], u)) {
        const width = (piece[1] - piece[0]) * this.width;
        if (width < 0.2) continue;
        const fill = colour(interval.hue);
        const names = interval.names(when, row !== when);
        this.box(piece, ROWS[row], { class: width > 2 ? "run" : "", fill });
        this.name(marked.reduce(beside, piece), row, "count", names, 14, { stroke: fill });
      }
    }
    for (const piece of marked) {
      this.box(piece, ROWS[row], { class: "message" }, 5);
      this.name(piece, row, "count marked", mark.names?.(when, row !== when) ?? [], 14);
    }
  }

  regions(row, messageRow, edges, sent, names) {
    const heights = [...ROWS[row], ...ROWS[messageRow]];
    this.box([0, 1], ROWS[row], { class: "region" });
    for (let r = 0; r + 1 < edges.length; r++) {
      const left = edges[r] * this.width;
      const wide = this.shows(edges.slice(r, r + 2));
      if (!wide && !sent[r]) continue;
      const style = sent[r] ? "sent" : "";
      this.box([edges[r], edges[r + 1]], ROWS[row], { class: `region ${style}` }, sent[r] ? 2 : 0);
      this.name(edges.slice(r, r + 2), row, style, names(r), 12);
      if (wide && left > 1) {
        this.shapes.push(
          svg("path", { class: "cut", d: `M${left} ${Math.min(...heights)}V${Math.max(...heights)}` }),
        );
      }
    }
  }

  /** If all regions are too narrow to draw, write their number, away from the one that was sent. */
  crowd(edges, sent) {
    if (between(edges).some((region) => this.shows(region))) return;
    const x = (edges[sent.indexOf(true)] > 0.5 ? 0.25 : 0.75) * this.width;
    this.write(x, centre(ROWS.regions), "faint", `${edges.length - 1} input regions`);
  }

  /** Draw an arrow under the regions, from where a cut was to the boundary that it was rounded to. */
  movedCut(move) {
    const turn = move[1] < 0 ? 1 : 0; // a cut that moves left from 0 is drawn moving left from 1
    const [from, to] = move.map((at) => Math.min(Math.max((at + turn) * this.width, 1), this.width - 1));
    if (Math.abs(to - from) < NARROWEST_REGION) return;
    const back = to > from ? -5 : 5;
    const d = `M${from} ${ROWS.regions[1]}v10H${to}m${back} -3.5l${-back} 3.5l${back} 3.5`;
    this.shapes.push(svg("path", { class: "arrow moved", d }));
  }

  arrow(u) {
    const tip = u * this.width;
    const y = ROWS.shifted[0] - 12;
    if (u) this.shapes.push(svg("path", { class: "arrow", d: `M1 ${y - 5}v10m0 -5H${tip}m-6 -4l6 4l-6 4` }));
    this.write(Math.max(tip / 2, 72), y - 14, "strong halo", u ? `shift by u = ${u.toFixed(3)}` : "no shift");
  }

  /** Draw the symbol sent and, once there is one, the symbol received. */
  channel(crossing, labels) {
    const { x, y, corrupted, verdict } = crossing;
    const input = (most) => shortLabels(labels.inputs, most)[x];
    const output = (most) => (y === undefined ? "…" : shortLabels(labels.outputs, most)[y]);
    const wordings = [
      [`sent x = ${input(10)}`, verdictOf(crossing, labels), `received y = ${output(10)}`],
      [`x = ${input(10)}`, verdictOf(crossing, labels), `y = ${output(10)}`],
      [input(6), verdictOf(crossing, labels, 5), output(6)],
    ].map((texts) => ({ texts, widths: texts.map((text) => Math.max(widthOf(text, 13), 40) + 14) }));
    const total = ({ widths }) => widths[0] + widths[1] + widths[2] + 16;
    const wording = wordings.find((each) => total(each) <= this.width) ?? wordings.at(-1);
    const { texts, widths } = wording;
    const left = (this.width - total(wording)) / 2;
    const level = (ROWS.regions[1] + ROWS.stretched[0]) / 2;
    const [tail, tip] = [left + 8 + widths[0], left + 8 + widths[0] + widths[1]];
    const style = corrupted ? "bubble corrupted" : "bubble";
    this.shapes.push(
      svg("rect", { class: style, x: left, y: level - 18, width: total(wording), height: 36, rx: 18 }),
      svg("path", { class: "arrow", d: `M${tail} ${level + (verdict ? 8 : 0)}H${tip}m-6 -4l6 4l-6 4` }),
    );
    this.write(tail - widths[0] / 2, level, "strong", texts[0]);
    this.write((tail + tip) / 2, level - 5, corrupted ? "wrong" : "faint", texts[1]);
    this.write(tip + widths[2] / 2, level, "strong", texts[2]);
  }

  /** Draw a pin on the marked message, with its label toward the middle, and the row's name if it fits. */
  heading(when, y, mark, pointer) {
    let [before, after] = [this.width, 0]; // the room on each side
    if (mark) {
      const at = Math.min(Math.max(centre(mark[when]) * this.width, 6), this.width - 6);
      const leftward = at > this.width / 2;
      const words = widthOf(mark.words);
      this.write(at, y, "pin", pointer);
      this.write(at + (leftward ? -10 : 10), y, leftward ? "pin end" : "pin start", mark.words);
      [before, after] = leftward ? [at - words, this.width - at] : [at, this.width - at - words];
    }
    const name = [`message intervals, ${when}`, when].find(
      (text) => widthOf(text) + 24 < Math.max(before, after),
    );
    if (name)
      this.write(before > after ? 0 : this.width, y, before > after ? "faint start" : "faint end", name);
  }
}
