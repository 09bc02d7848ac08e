// The paper's first figure, for one channel use. From top to bottom:
//
//     before      the message intervals
//     shifted     the same, slid by u modulo 1
//     regions     the input regions; the one that the message falls in is sent
//     stretched   each region, times p(y|x) / p(y)
//     updated     the messages, stretched with their regions
//     after       the same, slid back: the next use's first row
//
// Positions are shares of the unit interval until the Sheet turns them into the drawing's units.

import { canvasOf, svg, widthOf } from "./dom.js";
import { short } from "./format.js";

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

/**
 * Draw a scene, as far as its `step`: "start", "shift", "send" or "update".
 *
 *     intervals   each has its edges `before` and `after`, a `hue` from 0 to 1, and `names(when, slid)`
 *     mark        the message to point at: its edges `before` and `after`, its `words`, any `names`; or null
 *     edges       of the input regions; `symbols` gives each one's input, and `labels` names the symbols
 *     u           the shift
 *     crossing    the input x and, at the update, the output y with its verdict
 *     stretch     at the update, each region's factor
 *
 * Whatever has names gives the longest first, and gets the first that fits.
 */
export function drawPicture(element, scene) {
  const sheet = new Sheet(canvasOf(element, HEIGHTS[scene.step]).width);
  const { step, intervals, mark, edges, symbols, labels, u, crossing } = scene;
  const sent = step === "shift" ? -1 : symbols.indexOf(crossing?.x);
  const inputs = symbols.map((x) => short(labels.inputs[x]));

  if (step === "update") drawUpdate(sheet, scene, sent, inputs);
  sheet.messages("before", intervals, "before", 0, mark);
  sheet.heading("before", ROWS.before[0] - 10, mark, "▼");
  if (step !== "start") {
    sheet.slide(ROWS.before[1], ROWS.shifted[0], u, 1 - u);
    sheet.messages("shifted", intervals, "before", u, mark);
    const roomy = between(edges).filter((region, r) => sheet.fits(region, inputs[r], 12));
    const named = (r) => r === sent || 2 * roomy.length >= inputs.length; // a stray name would seem to matter
    const names = (r) => (named(r) ? [`input region ${inputs[r]}`, inputs[r]] : []);
    sheet.regions("regions", "shifted", edges, sent, names);
    sheet.crowd(edges, sent);
    sheet.arrow(u);
  }
  if (step === "send" || step === "update") sheet.channel(crossing, labels);
  element.replaceChildren(...sheet.shapes, ...sheet.texts);
}

function drawUpdate(sheet, { intervals, mark, edges, u, stretch }, sent, inputs) {
  const stretchedEdges = [0];
  stretch.forEach((factor, r) => stretchedEdges.push(stretchedEdges[r] + factor * (edges[r + 1] - edges[r])));
  const origin = Math.min(
    edges.findLastIndex((edge) => edge <= u),
    stretch.length - 1,
  );
  const newU = stretchedEdges[origin] + (u - edges[origin]) * stretch[origin]; // where message 0 is stretched to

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

/** An interval slid by u modulo 1: one piece, or two if it wraps around. */
function pieces([left, right], u) {
  if (left + u >= 1) return [[left + u - 1, right + u - 1]];
  return right + u <= 1
    ? [[left + u, right + u]]
    : [
        [left + u, 1],
        [0, right + u - 1],
      ];
}

/** What is left of an interval on the wider side of another. */
function beside([left, right], [from, to]) {
  if (from >= right || to <= left) return [left, right];
  return from - left > right - to ? [left, from] : [to, right];
}

/** A message has one colour in every row, so that the eye can follow it. */
const colour = (hue) => `hsl(${238 - 78 * hue} ${46 + 14 * hue}% ${52 - 22 * hue}%)`;

class Sheet {
  shapes = [];
  texts = []; // which go on top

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

  /** A band from one interval at height `from` to another at height `to`. */
  ribbon(source, from, target, to, attributes) {
    const [a, b, c, d] = [...source, ...target].map((share) => share * this.width);
    const bend = (from + to) / 2;
    const path = `M${a} ${from}C${a} ${bend} ${c} ${bend} ${c} ${to}H${d}C${d} ${bend} ${b} ${bend} ${b} ${from}Z`;
    this.shapes.push(svg("path", { d: path, ...attributes }));
  }

  /** A cyclic shift: the front moves right, and the back wraps around. `wrap` is where their colours part. */
  slide(from, to, u, wrap) {
    this.ribbon([0, 1 - u], from, [u, 1], to, { class: "ribbon", fill: colour(wrap / 2) });
    this.ribbon([1 - u, 1], from, [0, u], to, { class: "ribbon", fill: colour((wrap + 1) / 2) });
  }

  flows(edges, stretchedEdges, sent) {
    for (let r = 0; r + 1 < edges.length; r++) {
      const [source, target] = [edges.slice(r, r + 2), stretchedEdges.slice(r, r + 2)];
      if (r !== sent && !this.shows(source) && !this.shows(target)) continue;
      this.ribbon(source, ROWS.regions[1], target, ROWS.stretched[0], {
        class: r === sent ? "flow sent" : "flow",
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
        const [fill, names] = [colour(interval.hue), interval.names(when, row !== when)];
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
      if (!wide && r !== sent) continue;
      const style = r === sent ? "sent" : "";
      this.box([edges[r], edges[r + 1]], ROWS[row], { class: `region ${style}` }, r === sent ? 2 : 0);
      this.name(edges.slice(r, r + 2), row, style, names(r), 12);
      if (wide && left > 1) {
        this.shapes.push(
          svg("path", { class: "cut", d: `M${left} ${Math.min(...heights)}V${Math.max(...heights)}` }),
        );
      }
    }
  }

  /** Regions too many to draw are named together, away from the one that was sent. */
  crowd(edges, sent) {
    if (between(edges).some((region) => this.shows(region))) return;
    const x = (edges[sent] > 0.5 ? 0.25 : 0.75) * this.width;
    this.write(x, centre(ROWS.regions), "faint", `${edges.length - 1} input regions`);
  }

  arrow(u) {
    const [tip, y] = [u * this.width, ROWS.shifted[0] - 12];
    if (u) this.shapes.push(svg("path", { class: "arrow", d: `M1 ${y - 5}v10m0 -5H${tip}m-6 -4l6 4l-6 4` }));
    this.write(Math.max(tip / 2, 72), y - 14, "strong halo", u ? `shift by u = ${u.toFixed(3)}` : "no shift");
  }

  /** The symbol sent and, once there is one, the symbol received. */
  channel({ x, y, corrupted, verdict = "" }, { inputs, outputs }) {
    const output = y === undefined ? "…" : outputs[y];
    const wordings = [
      [`sent x = ${short(inputs[x])}`, short(verdict, 18), `received y = ${short(output)}`],
      [`x = ${short(inputs[x])}`, short(verdict, 18), `y = ${short(output)}`],
      [short(inputs[x], 6), short(verdict, 12), short(output, 6)],
    ].map((texts) => ({ texts, widths: texts.map((text) => Math.max(widthOf(text, 13), 40) + 14) }));
    const total = ({ widths }) => widths[0] + widths[1] + widths[2] + 16;
    const wording = wordings.find((each) => total(each) <= this.width) ?? wordings.at(-1);
    const { texts, widths } = wording;
    const [left, level] = [(this.width - total(wording)) / 2, (ROWS.regions[1] + ROWS.stretched[0]) / 2];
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

  /** A pin on the marked message, with its words toward the middle, and the row's name where there is room. */
  heading(when, y, mark, pointer) {
    let [before, after] = [this.width, 0]; // the room on each side
    if (mark) {
      const at = Math.min(Math.max(centre(mark[when]) * this.width, 6), this.width - 6);
      const [leftward, words] = [at > this.width / 2, widthOf(mark.words)];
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
