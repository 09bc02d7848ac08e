// Number formats, which match those of the emulator's log.

import { isolate } from "./dom.js";

const grouped = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const groupedTenths = new Intl.NumberFormat("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 });

export const whole = (number) => grouped.format(number);
export const tenths = (number) => groupedTenths.format(Math.max(number, 0));
export const percent = (share, digits = 1) => `${(100 * share).toFixed(digits)}%`;
export const minus = (number) => String(number).replaceAll("-", "−");
export const several = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;

/** Format the progress of a running transfer, which never reads 100%. */
export const headway = (fraction) => percent(Math.min(fraction, 0.99), 0);

/** The noise level at which no output favours a single input, so that "corrupted" has no meaning. */
export const ALL = 1 - 1e-9;
export const corruptedShare = ({ channel_uses, observed_noise, nominal_noise }) =>
  channel_uses && observed_noise !== null && nominal_noise < ALL ? percent(observed_noise, 2) : "–";

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
export const brief = (number) => compact.format(number);
export const raised = (exponent) => String(exponent).replace(/\d/g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]);

/** Describe what a transfer carries. The emulator learns a file's name and size only once it is stored. */
export function cargo({ name, file_bytes, payload_bytes, resumed_bytes, message }) {
  if (message) return `the message ${message.sent}`;
  const resumed = resumed_bytes ? ` (resumed after ${size(resumed_bytes)})` : "";
  if (file_bytes !== null) return `${name && `${isolate(name)}, `}${size(file_bytes)}${resumed}`;
  if (resumed) return `${size(payload_bytes)} more${resumed}`;
  return `${size(payload_bytes)}${payload_bytes < 2 ** 20 ? " with name and hash" : ""}`;
}

export function size(bytes) {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 4);
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

export function duration(seconds) {
  if (seconds < 0.05) return "<0.1 s";
  if (seconds < 60) return `${seconds.toFixed(1)} s`;
  const minutes = Math.floor(seconds / 60);
  if (minutes < 60) return `${minutes} min ${Math.floor(seconds % 60)} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** Format a probability to three places. Rounding never turns it into 0 or 1. */
export function probability(p, terse = false) {
  if (p === 0 || p === 1) return String(p);
  if (p < 0.001) return p.toExponential(terse ? 0 : 1).replace("-", "−");
  return p < 0.9995 ? p.toFixed(3) : ">0.999";
}

/**
 * Format a message's probability. It reads 1 only if the message is `alone`, with all others at 0.
 * It gets a fourth place where three would round it up to `threshold`, at which it counts as decoded.
 */
export function mass(p, alone, threshold, terse = false) {
  if (p > 0.9995) return alone ? "1" : ">0.999";
  if (p < threshold && +p.toFixed(3) >= threshold) return Math.min(p, threshold - 1e-4).toFixed(4);
  return probability(p, terse);
}
