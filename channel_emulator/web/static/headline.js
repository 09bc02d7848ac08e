// The channel, and the figures of the transfer on view.

import { byId, html, say, whenChanged } from "./dom.js";
import { duration, percent, several, size, whole } from "./format.js";

export function showChannel({ spec, inputs, outputs, capacity, delay, assumed }) {
  const facts = [
    spec,
    `${inputs} inputs, ${outputs} outputs`,
    `capacity ${capacity.toPrecision(4)} bits/use`,
  ];
  if (delay) facts.push(`${+(1000 * delay).toPrecision(3)} ms added to each round trip`);
  if (assumed) facts.push("the ends assume another channel");
  say(byId("channel"), facts.join("  ·  "));
  say(byId("nominal-name"), assumed ? "Assumed" : "Nominal");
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

export function showHeadline(transfer) {
  say(byId("subject"), `Transfer ${transfer.number} on link ${transfer.link}`);
  byId("progress").value = transfer.fraction;
  byId("outcome").className = transfer.state;
  say(byId("outcome"), outcome(transfer));
  showFigures([
    ["Share of capacity", percent(transfer.efficiency), `${transfer.rate.toFixed(4)} bits/use`],
    ["Channel uses", whole(transfer.channel_uses), `in ${several(transfer.lanes, "lane")}`],
    [
      "Blocks decoded",
      whole(transfer.blocks_done),
      `of ${whole(transfer.blocks)}, k = ${whole(transfer.block_bits)} bits`,
    ],
    [
      "Symbols corrupted",
      percent(transfer.observed_noise, 2),
      `nominally ${percent(transfer.nominal_noise, 2)}`,
    ],
    ["Throughput", `${size(transfer.bytes_per_second)}/s`, `for ${duration(transfer.seconds)}`],
  ]);
}

function outcome({ state, reason, payload_bytes, fraction, seconds_left }) {
  if (state === "failed") return `Failed: ${reason}`;
  if (state === "finished") return `Finished: ${size(payload_bytes)}`;
  const left = seconds_left === null ? "" : `, ${duration(seconds_left)} left`;
  return `${percent(fraction, 0)} of ${size(payload_bytes)}${left}`;
}
