// The channel, and the figures of the transfer on view.

import { byId, html, say, whenChanged } from "./dom.js";
import { duration, percent, several, size, whole } from "./format.js";

const same = (one, other) => Math.abs(one - other) <= 1e-6 * other;

export function showChannel({ spec, labels, capacity, delay, assumed }) {
  const facts = [
    spec,
    `${labels.inputs.length} inputs, ${labels.outputs.length} outputs`,
    `${assumed ? "real " : ""}capacity ${capacity.toPrecision(4)} bits/use`,
  ];
  if (assumed) facts.push(`the ends assume a channel of capacity ${assumed.capacity.toPrecision(4)}`);
  if (delay) facts.push(`${+(1000 * delay).toPrecision(3)} ms added to each round trip`);
  say(byId("channel"), facts.join("  ·  "));
  say(byId("nominal-name"), assumed ? "Assumed" : "Nominal");
}

/** What to call the bits that the ends expect of a use. An input pmf that was given may fall short. */
export function slopeName({ capacity, assumed }, slope) {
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
    ["Channel uses", whole(transfer.channel_uses), `in ${several(transfer.lanes, "lane")}`],
    [
      transfer.state === "failed" ? "Blocks ended" : "Blocks decoded",
      whole(transfer.blocks_done),
      `of ${whole(transfer.blocks)}, k = ${whole(transfer.block_bits)} bits`,
    ],
    [
      "Symbols corrupted",
      percent(transfer.observed_noise, 2),
      `${emulator.assumed ? "assumed:" : "nominally"} ${percent(transfer.nominal_noise, 2)}`,
    ],
    transfer.state === "failed"
      ? ["Throughput", "–", `failed after ${duration(transfer.seconds)}`]
      : ["Throughput", `${size(transfer.bytes_per_second)}/s`, `for ${duration(transfer.seconds)}`],
  ]);
}

/** The rate, as a share of each capacity that there is. A failed transfer has no rate. */
function shares({ state, rate }, { capacity, assumed }) {
  if (state === "failed") return [["Share of capacity", "–", "no file was delivered"]];
  const detail = `${rate.toFixed(4)} bits/use${state === "running" ? " so far" : ""}`;
  if (!assumed) return [["Share of capacity", percent(rate / capacity), detail]];
  return [
    ["Of real capacity", percent(rate / capacity), detail],
    ["Of assumed capacity", percent(rate / assumed.capacity), "the ends' model"],
  ];
}

function outcome({ state, reason, payload_bytes, fraction, seconds_left }) {
  if (state === "failed") return `Failed: ${reason}`;
  if (state === "finished") return `Finished: ${size(payload_bytes)}`;
  const left = seconds_left === null ? "" : `, ${duration(seconds_left)} left`;
  return `${percent(fraction, 0)} of ${size(payload_bytes)}${left}`;
}
