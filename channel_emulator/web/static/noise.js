// What the channel did: the latest symbols, and the observed transitions beside the nominal ones.

import { byId, html, label, say, svg, whenChanged } from "./dom.js";

const SHADE = [70, 110, 220];
const STRIP_LABELS = 78; // pixels

export function showNoise({ strip, observed, nominal }) {
  showStrip(strip);
  showObserved(observed);
  showNominal(nominal);
  byId("shading").hidden = !nominal.shades;
}

const showStrip = whenChanged(({ x, y, corrupted }) => {
  const cell = 8 + 8 * String(Math.max(0, ...x, ...y)).length;
  const count = Math.min(Math.floor((byId("strip").clientWidth - STRIP_LABELS) / cell), x.length);
  const shapes = [label(0, 10, "faint start", "sent"), label(0, 48, "faint start", "received")];
  for (let i = 0; i < count; i++) {
    const [index, middle] = [x.length - count + i, STRIP_LABELS + (i + 0.5) * cell];
    if (corrupted[index]) {
      const hit = { class: "hit", x: middle - cell / 2 + 1, y: 0, width: cell - 2, height: 58, rx: 4 };
      shapes.push(svg("rect", hit), label(middle, 29, "wrong", "×"));
    }
    shapes.push(
      label(middle, 10, "", x[index]),
      label(middle, 48, corrupted[index] ? "wrong" : "", y[index]),
    );
  }
  byId("strip").replaceChildren(...shapes);
  const hits = corrupted.slice(x.length - count).filter(Boolean).length;
  say(
    byId("corrupted"),
    count ? `× marks the ${hits} of these ${count} that the noise corrupted` : "none yet",
  );
});

const matrixPanel = (id) =>
  whenChanged((matrix) =>
    byId(id).replaceChildren(matrix.shades ? heatMap(matrix, id) : numbers(matrix.values)),
  );
const showObserved = matrixPanel("observed");
const showNominal = matrixPanel("nominal");

function numbers(values) {
  const digits = values[0].length > 3 ? 2 : 3;
  const heading = (scope, text) => html("th", { scope }, text);
  const cell = (p, row) => {
    const element = html("td", { title: p }, row.some(Boolean) ? p.toFixed(digits) : "–");
    element.style.background = `rgb(${SHADE.join(" ")} / ${0.06 + 0.4 * p})`;
    return element;
  };
  return html(
    "table",
    {},
    html("tr", {}, heading("col", ""), ...values[0].map((_, y) => heading("col", y))),
    ...values.map((row, x) => html("tr", {}, heading("row", x), ...row.map((p) => cell(p, row)))),
  );
}

function heatMap({ rows, columns, shades }, name) {
  const description = `The ${name} ${rows} by ${columns} matrix, as a heat map`;
  const canvas = html("canvas", { width: columns, height: rows, role: "img", "aria-label": description });
  const [image, opacities] = [new ImageData(columns, rows), atob(shades)];
  for (let i = 0; i < opacities.length; i++) {
    image.data.set(SHADE, 4 * i);
    image.data[4 * i + 3] = opacities.charCodeAt(i);
  }
  if (Math.max(rows, columns) <= 100) canvas.className = "enlarged";
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
