// The plot of one block's information against channel uses, beside a line whose slope is the capacity.

import { canvasOf, label, svg } from "./dom.js";
import { whole } from "./format.js";

const MARGIN = { left: 8, right: 8, top: 20, bottom: 22 };

/** Draw the plot, with frame `at` marked. `slopeName` is the key's name for the straight line. */
export function drawClimb(element, { bits, uses, expected_uses, slope, frames }, at, slopeName) {
  const { width, height } = canvasOf(element);
  const span = Math.max(uses ?? expected_uses, frames.at(-1).use + 1);
  const reach = Math.min(span, bits / slope); // the use at which the straight line leaves the plot
  const [left, right] = [MARGIN.left, width - MARGIN.right];
  const [top, bottom] = [MARGIN.top, height - MARGIN.bottom];
  const across = (use) => left + ((right - left) * use) / span;
  const up = (information) => bottom - ((bottom - top) * information) / bits;
  const points = [
    [left, bottom],
    ...frames.map(({ use, information }) => [across(use + 1), up(information)]),
  ];
  const [cx, cy] = points[at + 1];
  const key = (row, style, text) => [
    svg("path", { class: style, d: `M${right - 22} ${bottom - 18 * row}h22` }),
    label(right - 28, bottom - 18 * row, "end", text),
  ];

  element.replaceChildren(
    svg("path", { class: "axis", d: `M${right} ${top}H${left}V${bottom}H${right}` }),
    label(left, top - 10, "faint start", `k = ${whole(bits)} bits`),
    label(left, bottom + 13, "faint start", "0"),
    label(right, bottom + 13, "faint end", `${whole(span)} uses`),
    svg("polyline", { class: "recorded", points: points.join(" ") }),
    svg("polyline", { class: "played", points: points.slice(0, at + 2).join(" ") }),
    svg("path", { class: "capacity", d: `M${left} ${bottom}L${across(reach)} ${up(reach * slope)}` }),
    svg("circle", { class: "now", cx, cy, r: 5.5 }),
    ...key(2, "played", "this block"),
    ...key(1, "capacity", `${slopeName}, ${slope.toPrecision(3)}`),
  );
}
