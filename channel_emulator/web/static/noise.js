// What the channel did: the latest symbols, and the observed transitions beside the nominal ones.

import { byId, canvasOf, label, say, svg, whenChanged, widthOf } from "./dom.js";
import { short } from "./format.js";
import { drawMatrix } from "./matrix.js";

const STRIP_LABELS = 66;
const MOST_ROWS_BESIDE = 6; // a taller heat map needs a row of the page to itself

export function showNoise({ strip, observed, nominal }, labels) {
  byId("transfer").classList.toggle("tall-matrices", nominal.rows > MOST_ROWS_BESIDE);
  byId("transitions").classList.toggle("shaded", "shades" in nominal);
  byId("shading").hidden = !nominal.shades;
  showStrip([strip, labels]);
  showObserved([observed, labels]);
  showNominal([nominal, labels]);
}

const matrixPanel = (id) => whenChanged(([matrix, labels]) => drawMatrix(byId(id), matrix, labels));
const showObserved = matrixPanel("observed");
const showNominal = matrixPanel("nominal");

const showStrip = whenChanged(([strip, labels]) => {
  const { width, height } = canvasOf(byId("strip"));
  const cells = latest(strip, labels, width - STRIP_LABELS);
  const hits = cells.filter(({ corrupted }) => corrupted);
  const row = (level, style, cells, text) =>
    label(
      0,
      level,
      style,
      ...cells.map((cell) => svg("tspan", { x: cell.left + cell.width / 2 }, text(cell))),
    );

  byId("strip").replaceChildren(
    ...hits.map(({ left, width }) => svg("rect", { class: "hit", x: left, width: width - 1, height, rx: 4 })),
    label(0, 10, "faint start", "sent"),
    label(0, 48, "faint start", "received"),
    row(10, "", cells, ({ input }) => input),
    row(29, "wrong", hits, () => "×"),
    row(48, "", cells, ({ output }) => output),
  );
  const caption = `× marks the ${hits.length} of these ${cells.length} that the noise corrupted`;
  say(byId("corrupted"), cells.length ? caption : "none yet");
});

/** A cell for each of the last uses that there is room for, as wide as its labels. */
function latest({ x, y, corrupted }, labels, room) {
  const cells = [];
  let used = 0;
  for (let i = x.length - 1; i >= 0; i--) {
    const [input, output] = [short(labels.inputs[x[i]], 7), short(labels.outputs[y[i]], 7)];
    const width = Math.max(widthOf(input), widthOf(output)) + 8;
    if (used + width > room) break;
    used += width;
    cells.unshift({ input, output, width, corrupted: corrupted[i], left: -used });
  }
  return cells.map((cell) => ({ ...cell, left: STRIP_LABELS + used + cell.left }));
}
