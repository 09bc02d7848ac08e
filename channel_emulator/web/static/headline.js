// The header's description of the channel, and the figures of the transfer on view.

import { byId, html, isolate, say, whenChanged } from "./dom.js";
import {
  ALL,
  cargo,
  corruptedShare,
  duration,
  headway,
  minus,
  percent,
  several,
  size,
  whole,
} from "./format.js";

const UNALIGNED = "outputs not aligned";

const same = (one, other) => Math.abs(one - other) <= 1e-6 * other;

export function showChannel({ spec, labels, capacity, delay, assumed, unknown, drift }) {
  const facts = [
    drift ? `${isolate(spec)}, ${drift}` : isolate(spec),
    `${labels.inputs.length} inputs, ${labels.outputs.length} outputs`,
    capacity === null
      ? "your own link, of unknown capacity"
      : `${drift ? "starting " : assumed ? "real " : ""}capacity ${capacity.toPrecision(4)} bits/use`,
  ];
  if (assumed) facts.push(`the ends assume a channel of capacity ${assumed.capacity.toPrecision(4)}`);
  if (unknown) facts.push("the ends must learn the channel");
  if (delay) facts.push(`${+(1000 * delay).toPrecision(3)} ms added to each round trip`);
  say(byId("channel"), facts.join("  ·  "));
}

/** Name the slope of the information plot. With a given input pmf, it may be less than capacity. */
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
  say(byId("subject"), `Transfer ${transfer.number} on link ${isolate(transfer.link)}`);
  byId("progress").value = transfer.state === "finished" ? 1 : transfer.fraction;
  byId("outcome").className = transfer.message?.correct === false ? "failed" : transfer.state;
  say(byId("outcome"), transfer.message ? messageOutcome(transfer) : outcome(transfer));
  const faults = linkFaults(transfer);
  byId("link-faults").hidden = !faults;
  say(byId("link-faults"), faults);
  if (transfer.message) return showFigures(messageFigures(transfer, emulator));
  showFigures([
    ...shares(transfer, emulator),
    ...channel(transfer, emulator),
    ...work(transfer, emulator),
    transfer.state === "failed"
      ? ["Throughput", "–", `failed after ${duration(transfer.seconds)}`]
      : ["Throughput", `${size(transfer.bytes_per_second)}/s`, `for ${duration(transfer.seconds)}`],
  ]);
}

/** Return the rate as a share of each known capacity. A failed transfer has no rate. */
function shares({ state, rate, share, overrated, capacity, observed_capacity }, { assumed, drift }) {
  const running = state === "running";
  if (state === "failed")
    return [[capacity === null ? "Rate" : "Share of capacity", "–", "no file was delivered"]];
  if (capacity === null)
    return running
      ? [["Rate", `≈ ${rate.toFixed(2)}`, "bits/use so far"]]
      : [
          ["Rate", rate.toFixed(4), "bits/use"],
          observed_capacity === null
            ? ["Memoryless capacity", "–", UNALIGNED]
            : ["Memoryless capacity", observed_capacity.toFixed(4), "of the aligned symbols"],
        ];
  const name = drift ? "Of mean capacity" : assumed ? "Of real capacity" : "Share of capacity";
  if (share === null) return [[name, "–", overrated ? "the ends' model is wrong" : "not yet known"]];
  const words = (part) => (running ? `≈ ${percent(part, 0)}` : percent(part, 2));
  const bits = running ? (share * capacity).toPrecision(2) : rate.toFixed(4);
  const mean = running ? capacity.toPrecision(2) : capacity.toFixed(4);
  if (drift) return [[name, words(share), `${bits} of ${mean} bits/use`]];
  const detail = `${bits} bits/use${running ? " so far" : ""}`;
  if (!assumed) return [[name, words(share), detail]];
  return [
    [name, words(share), detail],
    ["Of assumed capacity", words(rate / assumed.capacity), "the ends' model"],
  ];
}

/** Return figures of the real channel and the ends' model. Under drift, a learnt model is out of date. */
function channel(transfer, { assumed, unknown, drift }) {
  const { state, capacity, nominal_noise, believed_capacity, believed_noise } = transfer;
  const observed = ["Symbols corrupted", corruptedShare(transfer)];
  const marked = nominal_noise < ALL;
  const nominally = assumed ? "assumed:" : "nominally";
  if (transfer.observed_noise === null) return [[...observed, UNALIGNED]];
  if (capacity === null && unknown) return [[...observed, "of the aligned symbols"]];
  if (!unknown && !drift)
    return [
      [...observed, marked ? `${nominally} ${percent(nominal_noise, 2)}` : "no output favours one input"],
    ];
  const when = !drift ? "" : state === "running" ? " now" : ", last use";
  const belief = (text) => {
    if (believed_capacity === null) return "not learnt yet";
    if (!unknown) return `the ends assume ${text}`;
    return drift ? "the bursts adapt to it" : `the pilots showed ${text}`;
  };
  const real = [
    [`Real capacity${when}`, transfer.capacity_now.toFixed(3), belief(believed_capacity?.toFixed(3))],
  ];
  if (marked) real.push([`Real noise${when}`, percent(transfer.noise_now), belief(percent(believed_noise))]);
  return real;
}

/** Return the figure of channel uses. A failed transfer's last uses may not have been counted. */
function usesFigure({ state, channel_uses, guard_uses }, detail) {
  const count = `${state === "failed" ? "≥ " : ""}${whole(channel_uses)}`;
  return ["Channel uses", count, guard_uses ? `${whole(guard_uses)} of them guards` : detail];
}

function work(transfer, { unknown }) {
  const { state, sparse, round_trips, bursts, lanes, blocks, blocks_done, block_bits } = transfer;
  if (sparse)
    return [
      usesFigure(transfer, unknown ? "pilots included" : "bursts and reports"),
      ["Round trips", whole(round_trips), several(bursts, "burst")],
    ];
  return [
    usesFigure(transfer, `in ${several(lanes, "lane")}`),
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

/** Describe the lag, slips and lost calls of a user's link, or return "" if it has none. */
function linkFaults({ lag, slips, lost_calls }) {
  const faults = [
    lag && `the latest outputs came ${several(Math.abs(lag), "symbol")} ${lag > 0 ? "late" : "early"}`,
    slips && `about ${several(slips, "slip")}`,
    lost_calls && several(lost_calls, "lost call"),
  ].filter(Boolean);
  return faults.length ? `On the link: ${faults.join("; ")}` : "";
}

function messageOutcome({ state, reason, message, waiting_for }) {
  const { sent, decoded, correct, bytes_right } = message;
  if (state === "running") return `Sending ${sent}${waiting_for ? `; waiting for the ${waiting_for}` : ""}`;
  if (state === "failed") return `Failed, with nothing decoded: ${reason}`;
  if (correct) return `Decoded correctly: ${decoded}`;
  return `Decoded wrongly: ${decoded}; the message was ${sent}; byte ${whole(bytes_right + 1)} differs`;
}

/** Return the figures of a single message. Its rate is k / n, whether or not it was decoded correctly. */
function messageFigures(transfer, emulator) {
  const { state, block_bits, rate, capacity, message } = transfer;
  const { scheme, block_length, epsilon, probability, correct } = message;
  const done = state === "finished";
  const length = block_length ? `fixed at n = ${whole(block_length)}` : `until ε = ${minus(epsilon)}`;
  const beside = capacity === null ? "" : `; ${emulator.drift ? "mean " : ""}capacity ${capacity.toFixed(4)}`;
  return [
    ["One block", `${whole(block_bits)} bits`, `${scheme} scheme`],
    usesFigure(transfer, length),
    [correct === false ? "Rate attempted" : "Rate", done ? rate.toFixed(4) : "–", `bits/use${beside}`],
    ...channel(transfer, emulator),
    ["Probability", done ? minus(probability) : "–", "of the decoded message"],
  ];
}
