// What the channel did: the latest symbols, and the observed transitions beside the nominal ones.

import { byId, html, label, say, svg, whenChanged } from "./dom.js";

const SHADE = [70, 110, 220];
const STRIP_LABELS = 78; // pixels
const CHARACTER = 7.5; // pixels
const SPACE = "\u00a0"; // ordinary ones would collapse

export function showNoise({ strip, observed, nominal }) {
  showStrip(strip);
  showObserved(observed);
  showNominal(nominal);
  byId("shading").hidden = !nominal.shades;
}

/** Each row is one line of text, spaced to a known length: far cheaper to lay out than a label a symbol. */
const showStrip = whenChanged(({ x, y, corrupted }) => {
  const digits = String(Math.max(0, ...x, ...y)).length;
  const gap = Math.min(digits, 2);
  const cell = CHARACTER * (digits + gap);
  const count = Math.min(Math.floor((byId("strip").clientWidth - STRIP_LABELS) / cell), x.length);
  const shown = (symbols) => symbols.slice(symbols.length - count);
  const row = (level, style, texts) => {
    const line = texts.map((text) => String(text).padStart(digits, SPACE) + SPACE.repeat(gap)).join("");
    return svg("text", { x: STRIP_LABELS, y: level, class: style, textLength: count * cell }, line);
  };
  const hits = shown(corrupted).flatMap((hit, i) =>
    hit ? [STRIP_LABELS + i * cell - (gap * CHARACTER - 1) / 2] : [],
  );

  byId("strip").replaceChildren(
    ...hits.map((left) => svg("rect", { class: "hit", x: left, width: cell - 1, height: 58, rx: 4 })),
    label(0, 10, "faint start", "sent"),
    label(0, 48, "faint start", "received"),
    row(10, "start", shown(x)),
    row(
      29,
      "start wrong",
      shown(corrupted).map((hit) => (hit ? "×" : "")),
    ),
    row(48, "start", shown(y)),
  );
  const caption = `× marks the ${hits.length} of these ${count} that the noise corrupted`;
  say(byId("corrupted"), count ? caption : "none yet");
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
