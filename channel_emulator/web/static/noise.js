// The latest symbols, and three transition matrices: the real one, the ends' model, and the observed one.

import { byId, canvasOf, label, say, svg, whenChanged, widthOf } from "./dom.js";
import { ALL, whole } from "./format.js";
import { shortLabels } from "./labels.js";
import { drawMatrix } from "./matrix.js";

const STRIP_LABELS = 66;
const MOST_ROWS_BESIDE = 6; // a taller heat map needs a row of the page to itself

export function showNoise(transfer, { labels, drift, unknown, assumed }) {
  const { strip, observed, nominal, state, nominal_noise, learnt_at } = transfer;
  const layout = observed ?? nominal ?? {};
  const wide =
    layout.rows > MOST_ROWS_BESIDE ||
    (transfer.real !== null && labels.outputs.length > 2) ||
    !transfer.has_trees;
  byId("transfer").classList.toggle("wide-matrices", wide);
  byId("transitions").classList.toggle("paired", transfer.real !== null && !wide);
  byId("transitions").classList.toggle("shaded", "shades" in layout);
  byId("shading").hidden = !layout.shades;
  byId("unaligned").hidden = observed !== null;
  showStrip([strip, labels, nominal_noise < ALL]);

  const names = {
    real: drift ? `Real, ${state === "running" ? "now" : "at the last use"}` : "Real",
    nominal: unknown ? `Learnt at use ${whole(learnt_at)}` : assumed ? "Assumed by the ends" : "Nominal",
    observed: drift ? "Observed, overall" : "Observed",
  };
  for (const [id, name] of Object.entries(names)) {
    say(byId(`${id}-name`), name);
    byId(id).parentElement.hidden = !transfer[id];
  }
  const shown = Object.keys(names).filter((id) => transfer[id]); // they share the room
  for (const id of shown) showMatrix[id]([transfer[id], labels, shown]);
}

const matrixPanel = (id) => [id, whenChanged(([matrix, labels]) => drawMatrix(byId(id), matrix, labels))];
const showMatrix = Object.fromEntries(["real", "nominal", "observed"].map(matrixPanel));

const showStrip = whenChanged(([strip, labels, marked]) => {
  const { width, height } = canvasOf(byId("strip"));
  const cells = latest(strip, labels, width - STRIP_LABELS);
  const hits = cells.filter(({ corrupted }) => marked && corrupted);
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
  let caption = `the noise corrupted ${hits.length || "none"} of these ${cells.length}`;
  if (!marked) caption = "no output favours a single input";
  if (!strip.corrupted) caption = "as they arrived, which may be out of step";
  say(byId("corrupted"), cells.length ? caption : "none yet");
});

/** Lay out as many of the latest uses as fit, each in a cell as wide as its labels. */
function latest({ x, y, corrupted }, labels, room) {
  const cells = [];
  let used = 0;
  for (let i = x.length - 1; i >= 0; i--) {
    const input = shortLabels(labels.inputs, 7)[x[i]];
    const output = shortLabels(labels.outputs, 7)[y[i]];
    const width = Math.max(widthOf(input), widthOf(output)) + 8;
    if (used + width > room) break;
    used += width;
    cells.unshift({ input, output, width, corrupted: corrupted?.[i], left: -used });
  }
  return cells.map((cell) => ({ ...cell, left: STRIP_LABELS + used + cell.left }));
}
