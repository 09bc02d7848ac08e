// The plots of a whole transfer: its rate beside capacity, and the bits that are still to send.

import { byId, say, whenChanged } from "./dom.js";
import { raised, several, whole } from "./format.js";
import { drawPlot } from "./plot.js";

const HEADROOM = 1.15; // above the highest capacity

export function showHistory({ rates, backlog, state }, { assumed, labels }) {
  const noiseless = Math.log2(Math.min(labels.inputs.length, labels.outputs.length)); // the highest rate
  byId("plots").hidden = !rates && !backlog;
  byId("rates-card").hidden = !rates;
  byId("backlog-card").hidden = !backlog;
  // The last item of each list forces a redraw when the other plot, and so the width, comes or goes.
  if (rates) showRates([rates, assumed, noiseless, !backlog]);
  if (backlog) showBacklog([backlog, state, !rates]);
}

/** Return the corners of a step function that has one value between each edge and the next. */
const steps = (edges, values) =>
  values.flatMap((value, i) => [edges[i], edges[i + 1]].map((edge) => [edge, value ?? 0]));

const showRates = whenChanged(([{ uses, rate, capacity, unmerged }, assumed, noiseless]) => {
  const last = uses.at(-1);
  const lines = [
    { name: "rate", style: "rate", points: [[0, 0], ...steps(uses, rate), [last, 0]] },
    { name: "real capacity", style: "real", points: steps(uses, capacity) },
  ];
  if (unmerged) {
    const points = steps(unmerged.uses, unmerged.capacity);
    lines.push({ name: "capacity in detail", style: "real fine", points });
  }
  if (assumed) {
    const points = [0, last].map((use) => [use, assumed.capacity]);
    lines.push({ name: "assumed capacity", style: "assumed", points });
  }
  const highest = Math.max(...(unmerged?.capacity ?? capacity), assumed?.capacity ?? 0) || 1;
  drawPlot(byId("rates"), {
    across: { name: "channel uses", most: last || 1 },
    up: {
      most: Math.min(HEADROOM * highest, noiseless),
      finest: 0,
      words: (level) => String(+level.toPrecision(3)),
    },
    lines,
  });
  const withheld = rate.includes(null) ? "; no rate is shown where its estimate is above capacity" : "";
  say(byId("rates-summary"), `in bits per use${withheld}`);
});

const power = (bits) => Math.log10(Math.max(bits, 1));

/** Plot the bits still to send, on a log scale: bursts that each leave the same share form a line. */
const showBacklog = whenChanged(([{ round_trips, bits, in_segment }, state]) => {
  const points = (values) =>
    values.flatMap((value, i) => [
      ...(i ? [[round_trips[i] - 1, power(values[i - 1])]] : []), // level until the round trip that changed it
      [round_trips[i], power(value)],
    ]);
  const lines = in_segment
    ? [
        { name: "in the segment under way", style: "", points: points(in_segment) },
        { name: "in all", style: "whole", points: points(bits) },
      ]
    : [{ style: "", points: points(bits) }];
  drawPlot(byId("backlog"), {
    across: { name: "round trips", most: round_trips.at(-1) || 1 },
    up: {
      most: Math.ceil(power(bits[0])),
      finest: 1,
      words: (level) => (level ? `10${raised(level)}` : "0"),
    },
    lines,
  });
  const left = state === "finished" ? "none" : bits.at(-1) ? `about ${whole(bits.at(-1))}` : "few or none";
  say(byId("backlog-summary"), `${left}, after ${several(round_trips.at(-1), "round trip")}`);
});
