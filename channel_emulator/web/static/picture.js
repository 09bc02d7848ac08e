// The paper's first figure, for one channel use. From top to bottom:
//
//     before      the message intervals, in runs of equally likely messages
//     shifted     the same, slid by u modulo 1
//     regions     the input regions; the one that the message falls in is sent
//     stretched   each region, times p(y|x) / p(y)
//     updated     the messages, stretched with their regions
//     after       the same, slid back: the next use's first row
//
// Positions are shares of the unit interval until the Sheet turns them into pixels.

import { label, svg } from "./dom.js";
import { several } from "./format.js";

const ROWS = {
  before: [20, 54],
  shifted: [112, 146],
  regions: [149, 173],
  stretched: [255, 279],
  updated: [282, 316],
  after: [366, 400],
};
const FEW_MESSAGES_LOG2 = 10; // larger counts are written as powers of two
const NARROWEST_REGION = 8; // pixels; the edges of narrower ones would hide the messages

/** The message to point at, with its edges before and after the update; null if none stands out. */
export function markedMessage({ decoded, frames }, at) {
  const [left, right, newLeft, newRight, log2Count] = frames[at].likeliest;
  const traced = decoded[at];
  if (traced) return { decoded: true, before: traced.slice(0, 2), after: traced.slice(2) };
  if (log2Count > 0 || newRight - newLeft < 0.004) return null;
  return { decoded: false, before: [left, right], after: [newLeft, newRight] };
}

export function drawPicture(element, recording, at) {
  const { edges, symbols } = recording;
  const frame = recording.frames[at];
  const { u, x, stretch, runs } = frame;
  const stretchedEdges = [0];
  stretch.forEach((factor, r) => stretchedEdges.push(stretchedEdges[r] + factor * (edges[r + 1] - edges[r])));
  const origin = Math.min(
    edges.findLastIndex((edge) => edge <= u),
    stretch.length - 1,
  );
  const newU = stretchedEdges[origin] + (u - edges[origin]) * stretch[origin]; // where message 0 is stretched to
  const sent = symbols.indexOf(x);
  const mark = markedMessage(recording, at);
  const intervals = withGaps(runs);
  const sheet = new Sheet(element.clientWidth);

  sheet.slide(ROWS.before[1], ROWS.shifted[0], u, 1 - u);
  sheet.slide(ROWS.after[0], ROWS.updated[1], newU, 1 - u);
  sheet.flows(edges, stretchedEdges, sent);
  sheet.messages("before", intervals, "before", 0, mark);
  sheet.messages("shifted", intervals, "before", u, mark);
  sheet.messages("updated", intervals, "after", newU, mark);
  sheet.messages("after", intervals, "after", 0, mark);
  sheet.regions("regions", "shifted", edges, sent, (r) => [`input region ${symbols[r]}`, `${symbols[r]}`]);
  sheet.regions("stretched", "updated", stretchedEdges, sent, (r) => {
    const factor = `× ${+stretch[r].toPrecision(3)}`;
    return [`region ${symbols[r]}, stretched ${factor}`, factor];
  });
  sheet.crowd(edges, sent);
  sheet.arrow(u, `shift by u = ${u.toFixed(3)}`);
  sheet.channel(frame);
  sheet.headings(mark);
  element.replaceChildren(...sheet.shapes);
}

/** The recorded runs, and between them the stretches of runs that were too thin to record. */
function withGaps(runs) {
  const intervals = [];
  let [edge, newEdge] = [0, 0];
  for (const [left, right, newLeft, newRight, log2Count] of [...runs, [1, 1, 1, 1, null]]) {
    intervals.push({ before: [edge, left], after: [newEdge, newLeft], log2Count: null });
    intervals.push({ before: [left, right], after: [newLeft, newRight], log2Count });
    [edge, newEdge] = [right, newRight];
  }
  return intervals;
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

/** Messages take their colour from where they stood before the shift, so the eye can follow them. */
const colour = (place) => `hsl(${238 - 78 * place} ${46 + 14 * place}% ${54 - 20 * place}%)`;

class Sheet {
  shapes = [];

  constructor(width) {
    this.width = width;
  }

  shows([left, right]) {
    return (right - left) * this.width >= NARROWEST_REGION;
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

  messages(row, intervals, when, u, mark) {
    for (const interval of intervals) {
      const fill = colour(centre(interval.before));
      for (const piece of pieces(interval[when], u)) {
        const pixels = (piece[1] - piece[0]) * this.width;
        if (pixels < 0.2) continue;
        this.box(piece, ROWS[row], { class: pixels > 2 ? "run" : "", fill });
        if (row === when && interval.log2Count !== null)
          this.count(piece, row, interval.log2Count, mark?.[when]);
      }
    }
    for (const piece of mark ? pieces(mark[when], u) : [])
      this.box(piece, ROWS[row], { class: "message" }, 5);
  }

  /** How many messages a run holds, written on the wider side of the marked one. */
  count([left, right], row, log2Count, marked) {
    if (marked && marked[0] < right && marked[1] > left) {
      [left, right] = marked[0] - left > right - marked[1] ? [left, marked[0]] : [marked[1], right];
    }
    const pixels = (right - left) * this.width;
    if (pixels < (log2Count < FEW_MESSAGES_LOG2 ? 96 : 50)) return;
    const [x, y] = [((left + right) / 2) * this.width, centre(ROWS[row])];
    this.shapes.push(label(x, y, "count", ...messageCount(log2Count, pixels > 110)));
  }

  /** `names(r)` gives a region's labels, longest first; it gets the first that fits. */
  regions(row, messageRow, edges, sent, names) {
    const heights = [...ROWS[row], ...ROWS[messageRow]];
    this.box([0, 1], ROWS[row], { class: "region" });
    for (let r = 0; r + 1 < edges.length; r++) {
      const [left, right] = [edges[r] * this.width, edges[r + 1] * this.width];
      const wide = this.shows(edges.slice(r, r + 2));
      if (!wide && r !== sent) continue;
      const style = r === sent ? "sent" : "";
      this.box([edges[r], edges[r + 1]], ROWS[row], { class: `region ${style}` }, r === sent ? 2 : 0);
      const name = names(r).find((text) => 6.5 * text.length + 4 < right - left);
      if (name) this.shapes.push(label((left + right) / 2, centre(ROWS[row]), style, name));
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
    this.shapes.push(label(x, centre(ROWS.regions), "faint", `${edges.length - 1} input regions`));
  }

  arrow(u, text) {
    const [tip, y] = [u * this.width, ROWS.shifted[0] - 12];
    this.shapes.push(
      svg("path", { class: "arrow", d: `M1 ${y - 5}v10m0 -5H${tip}m-6 -4l6 4l-6 4` }),
      label(Math.max(tip / 2, 72), y - 14, "strong halo", text),
    );
  }

  channel({ x, y, corrupted }) {
    const [middle, level] = [this.width / 2, (ROWS.regions[1] + ROWS.stretched[0]) / 2];
    this.shapes.push(
      svg("rect", {
        class: corrupted ? "bubble corrupted" : "bubble",
        x: middle - 156,
        y: level - 16,
        width: 312,
        height: 32,
        rx: 16,
      }),
      label(middle - 56, level, "strong end", `sent x = ${x}`),
      label(middle - 13, level - 5, corrupted ? "wrong" : "faint", corrupted ? "corrupted" : "intact"),
      svg("path", { class: "arrow", d: `M${middle - 48} ${level + 6}h72m-6 -4l6 4l-6 4` }),
      label(middle + 32, level, "strong start", `received y = ${y}`),
    );
  }

  headings(mark) {
    const words = mark?.decoded ? "decoded message" : "likeliest message";
    this.shapes.push(
      label(this.width / 2, (ROWS.updated[1] + ROWS.after[0]) / 2, "strong halo", "shift back"),
    );
    this.heading(ROWS.before[0] - 10, "message intervals, before", mark?.before, "▼", words);
    this.heading(ROWS.after[1] + 11, "message intervals, after", mark?.after, "▲", words);
  }

  /** A row's name, at whichever end leaves room for the pin on the marked message. */
  heading(y, name, marked, pointer, words) {
    const at = marked ? centre(marked) * this.width : this.width;
    const leftward = at > this.width / 2;
    const room = (leftward ? at : this.width - at) - (marked ? 125 : 0);
    const text = room > 150 ? name : name.split(" ").at(-1);
    this.shapes.push(label(leftward ? 0 : this.width, y, leftward ? "faint start" : "faint end", text));
    if (!marked) return;
    this.shapes.push(
      label(at, y, "pin", pointer),
      label(at + (leftward ? -9 : 9), y, leftward ? "pin end" : "pin start", words),
    );
  }
}

function messageCount(log2Count, roomy) {
  if (log2Count < FEW_MESSAGES_LOG2) return [several(Math.round(2 ** log2Count), "message")];
  const noun = roomy ? " messages" : "";
  const power = svg("tspan", { dy: -4, "font-size": 9 }, String(Math.round(log2Count)));
  return [Number.isInteger(log2Count) ? "2" : "≈2", power, svg("tspan", { dy: 4 }, noun)];
}
