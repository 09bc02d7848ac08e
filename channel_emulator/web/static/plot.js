// A line plot with axes and a key, for the history of a transfer.

import { canvasOf, label, svg, widthOf } from "./dom.js";
import { brief } from "./format.js";

const FONT = 13;
const MARGIN = { left: 40, right: 18, bottom: 38 };
const KEY = { swatch: 20, gap: 10, line: 19 };
const TICK_ROOM = { across: 75, up: 22 };

/** Return round numbers from 0 to `most`, with at most `count` steps between them, each at least `finest`. */
function ticks(most, count, finest) {
  const least = Math.max(most / count, finest);
  const step = [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(least))).find((s) => s >= least);
  return Array.from({ length: Math.floor(most / step) + 1 }, (_, i) => i * step);
}

/**
 * Draw a plot whose axes both start at 0.
 *
 *     across   its `name`, and the `most` that it shows
 *     up       the `most` that it shows, its `finest` step, and the `words` for a tick
 *     lines    each has a `style`, its `points` and, if it is to be in the key, a `name`
 */
export function drawPlot(element, { across, up, lines }) {
  const { width, height } = canvasOf(element);
  const key = keyOf(lines, width);
  const [top, bottom] = [key.height + 10, height - MARGIN.bottom];
  const levels = ticks(up.most, (bottom - top) / TICK_ROOM.up, up.finest);
  const left = Math.max(MARGIN.left, ...levels.map((level) => widthOf(up.words(level), FONT) + 8));
  const right = width - MARGIN.right;
  const x = (value) => left + ((right - left) * value) / across.most;
  const y = (value) => bottom - (bottom - top) * Math.min(Math.max(value / up.most, 0), 1);

  element.replaceChildren(
    ...levels.flatMap((level) => [
      svg("path", { class: "axis", d: `M${left} ${y(level)}H${right}` }),
      label(left - 6, y(level), "faint end", up.words(level)),
    ]),
    ...ticks(across.most, (right - left) / TICK_ROOM.across, 1).flatMap((value) => [
      svg("path", { class: "axis", d: `M${x(value)} ${bottom}v5` }),
      label(x(value), bottom + 14, "faint", brief(value)),
    ]),
    label((left + right) / 2, bottom + 30, "faint", across.name),
    ...lines.map(({ style, points }) =>
      svg("polyline", { class: `line ${style}`, points: points.map(([a, b]) => [x(a), y(b)]).join(" ") }),
    ),
    ...key.shapes,
  );
}

/** Lay out the key in a row above the plot, or in several rows if the plot is narrow. */
function keyOf(lines, width) {
  const shapes = [];
  let at = width;
  let rows = 0;
  for (const { style, name } of lines.filter(({ name }) => name)) {
    const length = KEY.swatch + 5 + widthOf(name, FONT);
    if (at + length > width) {
      at = 0;
      rows += 1;
    }
    const level = (rows - 0.5) * KEY.line;
    shapes.push(
      svg("path", { class: `line ${style}`, d: `M${at} ${level}h${KEY.swatch}` }),
      label(at + KEY.swatch + 5, level, "start", name),
    );
    at += length + KEY.gap;
  }
  return { shapes, height: rows * KEY.line };
}
