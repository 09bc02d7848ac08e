// The channel, and the figures of the transfer on view.

import { byId, html, say, whenChanged } from "./dom.js";
import { ALL, cargo, corruptedShare, duration, headway, percent, several, size, whole } from "./format.js";

const same = (one, other) => Math.abs(one - other) <= 1e-6 * other;

export function showChannel({ spec, labels, capacity, delay, assumed, unknown, drift }) {
  const facts = [
    drift ? `${spec}, ${drift}` : spec,
    `${labels.inputs.length} inputs, ${labels.outputs.length} outputs`,
    capacity === null
      ? "your own link, of unknown capacity"
      : `${drift ? "starting " : assumed ? "real " : ""}capacity ${capacity.toPrecision(4)} bits/use`,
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
function shares({ state, rate, share, overrated, capacity, observed_capacity }, { assumed, drift }) {
  const running = state === "running";
  if (state === "failed")
    return [[capacity === null ? "Rate" : "Share of capacity", "–", "no file was delivered"]];
  if (capacity === null)
    return running
      ? [["Rate", `≈ ${rate.toFixed(2)}`, "bits/use so far"]]
      : [
          ["Rate", rate.toFixed(4), "bits/use"],
          ["Memoryless capacity", observed_capacity.toFixed(4), "of the observed counts"],
        ];
  if (share === null)
    return [["Share of capacity", "–", overrated ? "the ends' model is wrong" : "not yet known"]];
  const words = (part) => (running ? `≈ ${percent(part, 0)}` : percent(part, 2));
  const bits = running ? (share * capacity).toPrecision(2) : rate.toFixed(4);
  const mean = running ? capacity.toPrecision(2) : capacity.toFixed(4);
  if (drift) return [["Of mean capacity", words(share), `${bits} of ${mean} bits/use`]];
  const detail = `${bits} bits/use${running ? " so far" : ""}`;
  if (!assumed) return [["Share of capacity", words(share), detail]];
  return [
    ["Of real capacity", words(share), detail],
    ["Of assumed capacity", words(rate / assumed.capacity), "the ends' model"],
  ];
}

/** The real channel, and what the ends believe. Under drift, what they learnt from pilots is out of date. */
function channel(transfer, { assumed, unknown, drift }) {
  const { state, capacity, nominal_noise, believed_capacity, believed_noise } = transfer;
  const observed = ["Symbols corrupted", corruptedShare(transfer)];
  const [marked, nominally] = [nominal_noise < ALL, assumed ? "assumed:" : "nominally"];
  if (capacity === null && unknown) return [[...observed, "as they came, slips and all"]];
  if (!unknown && !drift)
    return [[...observed, marked ? `${nominally} ${percent(nominal_noise, 2)}` : "every output leaves doubt"]];
  const when = !drift ? "" : state === "running" ? " now" : ", last use";
  const belief = (text) => {
    if (believed_capacity === null) return "not learnt yet";
    if (!unknown) return `the ends assume ${text}`;
    return drift ? "the bursts adapt to it" : `the pilots showed ${text}`;
  };
  const real = [[`Real capacity${when}`, transfer.capacity_now.toFixed(3), belief(believed_capacity?.toFixed(3))]];
  if (marked) real.push([`Real noise${when}`, percent(transfer.noise_now), belief(percent(believed_noise))]);
  return real;
}

function work(transfer, { unknown }) {
  const { state, sparse, channel_uses, round_trips, bursts, lanes, blocks, blocks_done, block_bits } = transfer;
  const uses = ["Channel uses", `${state === "failed" ? "≥ " : ""}${whole(channel_uses)}`]; // the last go uncounted
  if (sparse)
    return [
      [...uses, unknown ? "pilots included" : "bursts and reports"],
      ["Round trips", whole(round_trips), several(bursts, "burst")],
    ];
  return [
    [...uses, `in ${several(lanes, "lane")}`],
    state === "running"
      ? ["Blocks", whole(blocks), `k = ${whole(block_bits)} bits`]
      : [
          state === "failed" ? "Blocks ended" : "Blocks decoded",
          whole(blocks_done),
          `of ${whole(blocks)}, k = ${whole(block_bits)} bits`,
        ],
  ];
}

function outcome(transfer) {
  const { state, reason, fraction, seconds_left, activity } = transfer;
  if (state === "failed") return `Failed: ${reason}`;
  if (state === "finished") return `Finished: ${cargo(transfer)}`;
  const left = seconds_left === null ? "" : `, ${duration(seconds_left)} left`;
  return `${headway(fraction)} of ${cargo(transfer)}${left}: ${activity}`;
}
