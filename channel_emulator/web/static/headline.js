// The channel, and the figures of the transfer on view.

import { byId, html, say, whenChanged } from "./dom.js";
import { cargo, duration, headway, percent, several, size, whole } from "./format.js";

const same = (one, other) => Math.abs(one - other) <= 1e-6 * other;

export function showChannel({ spec, labels, capacity, delay, assumed, unknown, drift }) {
  const facts = [
    drift ? `${spec}, ${drift}` : spec,
    `${labels.inputs.length} inputs, ${labels.outputs.length} outputs`,
    `${drift ? "starting " : assumed ? "real " : ""}capacity ${capacity.toPrecision(4)} bits/use`,
  ];
  if (assumed) facts.push(`the ends assume a channel of capacity ${assumed.capacity.toPrecision(4)}`);
  if (unknown) facts.push("the ends are not told the channel, and learn it");
  if (delay) facts.push(`${+(1000 * delay).toPrecision(3)} ms added to each round trip`);
  say(byId("channel"), facts.join("  ·  "));
}

/** What to call the bits that the ends expect of a use. An input pmf that was given may fall short. */
export function slopeName({ capacity, assumed, unknown }, slope) {
  if (unknown) return "capacity as then learnt";
  const name = same(slope, (assumed ?? { capacity }).capacity) ? "capacity" : "I(X;Y)";
  return assumed ? `assumed ${name}` : name;
}

const showFigures = whenChanged((figures) => {
  const figure = ([name, value, detail]) =>
    html(
      "div",
      {},
      html("dt", {}, name),
      html("dd", { class: "value" }, value),
      html("dd", { class: "detail" }, detail),
    );
  byId("figures").replaceChildren(...figures.map(figure));
});

export function showHeadline(transfer, emulator) {
  say(byId("subject"), `Transfer ${transfer.number} on link ${transfer.link}`);
  byId("progress").value = transfer.fraction;
  byId("outcome").className = transfer.state;
  say(byId("outcome"), outcome(transfer));
  showFigures([
    ...shares(transfer, emulator),
    ...channel(transfer, emulator),
    ...work(transfer, emulator),
    transfer.state === "failed"
      ? ["Throughput", "–", `failed after ${duration(transfer.seconds)}`]
      : ["Throughput", `${size(transfer.bytes_per_second)}/s`, `for ${duration(transfer.seconds)}`],
  ]);
}

/** The rate, as a share of each capacity that there is. A failed transfer has no rate. */
function shares({ state, rate, efficiency, overrated, capacity }, { assumed, drift }) {
  if (state === "failed") return [["Share of capacity", "–", "no file was delivered"]];
  if (overrated) return [["Share of capacity", "–", "the ends' model is wrong"]];
  const share = percent(efficiency, 2);
  if (drift) return [["Of mean capacity", share, `${rate.toFixed(4)} of ${capacity.toFixed(4)} bits/use`]];
  const detail = `${rate.toFixed(4)} bits/use${state === "running" ? " so far" : ""}`;
  if (!assumed) return [["Share of capacity", share, detail]];
  return [
    ["Of real capacity", share, detail],
    ["Of assumed capacity", percent(rate / assumed.capacity, 2), "the ends' model"],
  ];
}

/** The real channel, and under each of its figures what the ends believe. */
function channel(transfer, { assumed, unknown, drift }) {
  const { state, observed_noise, nominal_noise, believed_capacity, believed_noise } = transfer;
  const observed = ["Symbols corrupted", transfer.channel_uses ? percent(observed_noise, 2) : "–"];
  if (!unknown && !drift)
    return [[...observed, `${assumed ? "assumed:" : "nominally"} ${percent(nominal_noise, 2)}`]];
  const when = !drift ? "" : state === "running" ? " now" : ", last use";
  const belief = (text) =>
    believed_capacity === null ? "not learnt yet" : `the ends ${unknown ? "learnt" : "assume"} ${text}`;
  return [
    [`Real capacity${when}`, transfer.capacity_now.toFixed(3), belief(believed_capacity?.toFixed(3))],
    [`Real noise${when}`, percent(transfer.noise_now), belief(percent(believed_noise))],
  ];
}

function work({ state, sparse, channel_uses, round_trips, lanes, blocks, blocks_done, block_bits }, { unknown }) {
  const uses = ["Channel uses", `${state === "failed" ? "≥ " : ""}${whole(channel_uses)}`]; // the last go uncounted
  if (sparse)
    return [
      [...uses, unknown ? "pilots included" : "bursts and reports"],
      ["Round trips", whole(round_trips), `${several(blocks_done, "segment")} done`],
    ];
  return [
    [...uses, `in ${several(lanes, "lane")}`],
    [
      state === "failed" ? "Blocks ended" : "Blocks decoded",
      whole(blocks_done),
      `of ${whole(blocks)}, k = ${whole(block_bits)} bits`,
    ],
  ];
}

function outcome(transfer) {
  const { state, reason, fraction, seconds_left } = transfer;
  if (state === "failed") return `Failed: ${reason}`;
  if (state === "finished") return `Finished: ${cargo(transfer)}`;
  const left = seconds_left === null ? "" : `, ${duration(seconds_left)} left`;
  return `${headway(fraction)} of ${cargo(transfer)}${left}`;
}
