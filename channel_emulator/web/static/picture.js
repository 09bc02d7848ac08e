// The paper's first figure, for one channel use. From top to bottom:
//
//     before      the message intervals, in runs of equally likely messages
//     shifted     the same, slid by u modulo 1
//     regions     the input regions; the one over the message is sent
//     stretched   each region, times p(y|x) / p(y)
//     updated     the messages, stretched with their regions
//     after       the same, slid back: the next use's first row
//
// Positions are shares of the unit interval until the Sheet turns them into pixels.

import { label, svg } from "./dom.js";
import { whole } from "./format.js";

const ROWS = {
  before: [20, 54],
  shifted: [112, 146],
  regions: [149, 173],
  stretched: [255, 279],
  updated: [282, 316],
  after: [366, 400],
};
const MANY_REGIONS = 32; // beyond this, their edges would hide the messages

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
  const { u, x, y, stretch, runs } = recording.frames[at];
  const stretchedEdges = [0];
  stretch.forEach((factor, r) => stretchedEdges.push(stretchedEdges[r] + factor * (edges[r + 1] - edges[r])));
  const origin = Math.min(edges.findLastIndex((edge) => edge <= u), stretch.length - 1);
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
  sheet.regions("regions", "shifted", edges, sent, (r) => [`input region ${symbols[r]}`, `x = ${symbols[r]}`, `${symbols[r]}`]);
  sheet.regions("stretched", "updated", stretchedEdges, sent, (r) => {
    const factor = `× ${+stretch[r].toPrecision(3)}`;
    return [`region ${symbols[r]}, stretched ${factor}`, factor];
  });
  sheet.arrow(u, `shift by u = ${u.toFixed(3)}`);
  sheet.captions(x, y, mark);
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

/** An interval slid by u modulo 1: one piece, or two if it wraps around. */
function pieces([left, right], u) {
  if (left + u >= 1) return [[left + u - 1, right + u - 1]];
  return right + u <= 1 ? [[left + u, right + u]] : [[left + u, 1], [0, right + u - 1]];
}

/** Messages take their colour from where they stood before the shift, so the eye can follow them. */
const colour = (place) => `hsl(${238 - 78 * place} ${46 + 14 * place}% ${54 - 20 * place}%)`;

class Sheet {
  shapes = [];

  constructor(width) {
    this.width = width;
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
    const cuts = [...edges.keys()].filter((r) => edges.length <= MANY_REGIONS + 1 || r % (edges.length - 1) === 0 || r === sent || r === sent + 1);
    for (const [i, r] of cuts.slice(0, -1).entries()) {
      const [source, target] = [edges, stretchedEdges].map((each) => [each[r], each[cuts[i + 1]]]);
      this.ribbon(source, ROWS.regions[1], target, ROWS.stretched[0], { class: r === sent ? "flow sent" : "flow" });
    }
  }

  messages(row, intervals, when, u, mark) {
    const [top, bottom] = ROWS[row];
    for (const interval of intervals) {
      const fill = colour((interval.before[0] + interval.before[1]) / 2);
      for (const piece of pieces(interval[when], u)) {
        const pixels = (piece[1] - piece[0]) * this.width;
        if (pixels < 0.2) continue;
        this.box(piece, ROWS[row], { class: pixels > 2 ? "run" : "", fill });
        if (pixels > 46 && interval.log2Count !== null && (row === "before" || row === "after")) {
          const middle = ((piece[0] + piece[1]) / 2) * this.width;
          this.shapes.push(label(middle, (top + bottom) / 2, "count", ...messageCount(interval.log2Count, pixels > 110)));
        }
      }
    }
    for (const piece of mark ? pieces(mark[when], u) : []) this.box(piece, ROWS[row], { class: "message" }, 5);
  }

  /** `names(r)` gives a region's labels, longest first; it gets the first that fits. */
  regions(row, messageRow, edges, sent, names) {
    const heights = [...ROWS[row], ...ROWS[messageRow]];
    const many = edges.length > MANY_REGIONS + 1;
    if (many) this.box([0, 1], ROWS[row], { class: "region" });
    for (let r = 0; r + 1 < edges.length; r++) {
      const [left, right] = [edges[r] * this.width, edges[r + 1] * this.width];
      if (many && r !== sent && right - left < 8) continue;
      const style = r === sent ? "sent" : "";
      this.box([edges[r], edges[r + 1]], ROWS[row], { class: `region ${style}` }, r === sent ? 2 : 0);
      const name = names(r).find((text) => 6.5 * text.length + 4 < right - left);
      if (name) this.shapes.push(label((left + right) / 2, (ROWS[row][0] + ROWS[row][1]) / 2, style, name));
      if (r > 0 && right - left >= 8) {
        this.shapes.push(svg("path", { class: "cut", d: `M${left} ${Math.min(...heights)}V${Math.max(...heights)}` }));
      }
    }
  }

  arrow(u, text) {
    const [tip, y] = [u * this.width, ROWS.shifted[0] - 12];
    this.shapes.push(
      svg("path", { class: "arrow", d: `M1 ${y - 5}v10m0 -5H${tip}m-6 -4l6 4l-6 4` }),
      label(Math.max(tip / 2, 62), y - 14, "strong halo", text),
    );
  }

  captions(x, y, mark) {
    const [middle, level] = [this.width / 2, (ROWS.regions[1] + ROWS.stretched[0]) / 2];
    this.shapes.push(
      svg("rect", { class: "bubble", x: middle - 150, y: level - 16, width: 300, height: 32, rx: 16 }),
      label(middle - 46, level, "strong end", `sent x = ${x}`),
      label(middle - 10, level - 6, "faint", "noise"),
      svg("path", { class: "arrow", d: `M${middle - 38} ${level + 4}h58m-6 -4l6 4l-6 4` }),
      label(middle + 28, level, "strong start", `received y = ${y}`),
      label(middle, (ROWS.updated[1] + ROWS.after[0]) / 2, "strong halo", "shift back"),
    );
    this.heading(ROWS.before[0] - 10, "message intervals, before", mark?.before, mark?.decoded ? "▼ the message" : "▼ likeliest");
    this.heading(ROWS.after[1] + 11, "message intervals, after", mark?.after, mark?.decoded ? "▲ the message" : "▲ likeliest");
  }

  /** A row's name, at whichever end leaves room for the pin on the marked message. */
  heading(y, name, marked, pin) {
    const at = marked ? ((marked[0] + marked[1]) / 2) * this.width : this.width;
    const [pointer, words] = [pin[0], pin.slice(2)];
    const leftward = at > this.width / 2;
    const room = (leftward ? at : this.width - at) - (marked ? 90 : 0);
    const text = room > 150 ? name : name.split(" ").at(-1);
    this.shapes.push(label(leftward ? 0 : this.width, y, leftward ? "faint start" : "faint end", text));
    if (!marked) return;
    this.shapes.push(label(at, y, "pin", pointer), label(at + (leftward ? -9 : 9), y, leftward ? "pin end" : "pin start", words));
  }
}

function messageCount(log2Count, roomy) {
  const noun = roomy ? (log2Count ? " messages" : " message") : "";
  if (log2Count < 13) return [whole(2 ** log2Count) + noun];
  const power = svg("tspan", { dy: -4, "font-size": 9 }, String(Math.round(log2Count)));
  return ["2", power, svg("tspan", { dy: 4 }, noun)];
}
