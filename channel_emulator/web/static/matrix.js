// A transition matrix: a table of numbers if it is small, and otherwise a heat map.

import { canvasOf, html, label, svg, widthOf } from "./dom.js";
import { shortLabels } from "./labels.js";

const SHADE = [70, 110, 220];
const LINE = 15; // the room that a label needs across its text
const TALLEST_CELL = 24;
const TALLEST_MAP = 340;

export function drawMatrix(element, matrix, labels) {
  if (matrix.shades) drawHeatMap(element, matrix, labels);
  else element.replaceChildren(numbers(matrix.values, labels));
}

function numbers(values, { inputs, outputs }) {
  const digits = values[0].length > 3 ? 2 : 3;
  const heading = (scope, labels, i) => html("th", { scope, title: labels[i] }, shortLabels(labels, 8)[i]);
  const cell = (p, row) => {
    const element = html("td", { title: p }, row.some(Boolean) ? p.toFixed(digits) : "–");
    element.style.background = `rgb(${SHADE.join(" ")} / ${0.06 + 0.4 * p})`;
    return element;
  };
  return html(
    "table",
    {},
    html("tr", {}, html("th"), ...outputs.map((_, y) => heading("col", outputs, y))),
    ...values.map((row, x) => html("tr", {}, heading("row", inputs, x), ...row.map((p) => cell(p, row)))),
  );
}

function drawHeatMap(element, { rows, columns, shades }, labels) {
  const description = `The ${element.id} ${rows} by ${columns} matrix, as a heat map`;
  const drawing = svg("svg", { role: "img", "aria-label": description });
  element.replaceChildren(drawing);

  const [inputs, outputs] = [labels.inputs, labels.outputs].map((all) => shortLabels(all, 8));
  const widest = (texts) => Math.max(...texts.map((text) => widthOf(text))) + 4;
  const left = LINE + 4 + widest(inputs);
  const width = Math.min(canvasOf(drawing).width - left - 8, Math.max(TALLEST_MAP, columns * TALLEST_CELL));
  const height = Math.min(rows * TALLEST_CELL, TALLEST_MAP);
  const upright = widest(outputs) <= Math.max(width / columns, LINE);
  const top = LINE + 4 + (upright ? LINE : widest(outputs));
  const turned = (x, y, style, text) =>
    svg("text", { class: style, transform: `translate(${x} ${y}) rotate(-90)` }, text);
  const cells = svg("foreignObject", { x: left, y: top, width, height }, shaded(rows, columns, shades));

  canvasOf(drawing, top + height + 8);
  drawing.append(
    cells,
    svg("rect", { class: "axis", x: left, y: top, width, height }),
    label(left + width / 2, LINE / 2, "faint", "output y"),
    turned(LINE / 2, top + height / 2, "faint", "input x"),
    ...ticks(inputs, height).map(([at, text]) => label(left - 4, top + at, "end", text)),
    ...ticks(outputs, width).map(([at, text]) =>
      upright ? label(left + at, top - 9, "", text) : turned(left + at, top - 4, "start", text),
    ),
  );
}

/** Return the labels of an axis with their positions, skipping some if they would touch. */
function ticks(texts, length) {
  const cell = length / texts.length;
  const stride = Math.ceil(LINE / cell);
  return texts.flatMap((text, i) => (i % stride ? [] : [[(i + 0.5) * cell, text]]));
}

function shaded(rows, columns, shades) {
  const canvas = html("canvas", { width: columns, height: rows });
  const image = new ImageData(columns, rows);
  const opacities = atob(shades);
  for (let i = 0; i < opacities.length; i++) {
    image.data.set(SHADE, 4 * i);
    image.data[4 * i + 3] = opacities.charCodeAt(i);
  }
  if (Math.max(rows, columns) <= 100) canvas.className = "enlarged";
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
