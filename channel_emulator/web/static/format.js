// Numbers for people, worded as the emulator's log words them.

const grouped = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const groupedTenths = new Intl.NumberFormat("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 });

export const whole = (number) => grouped.format(number);
export const tenths = (number) => groupedTenths.format(Math.max(number, 0));
export const percent = (share, digits = 1) => `${(100 * share).toFixed(digits)}%`;
export const several = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;

/** How far a running transfer has got. It does not read 100% until it is over. */
export const headway = (fraction) => percent(Math.min(fraction, 0.99), 0);

/** Where the noise is this much, no output points to one input, and "corrupted" means nothing. */
export const ALL = 1 - 1e-9;
export const corruptedShare = ({ channel_uses, observed_noise, nominal_noise }) =>
  channel_uses && nominal_noise < ALL ? percent(observed_noise, 2) : "–";

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
export const brief = (number) => compact.format(number);
export const raised = (exponent) => String(exponent).replace(/\d/g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]);

/** What a transfer carries. The emulator learns the file's name and size only once it is stored. */
export function cargo({ name, file_bytes, payload_bytes, resumed_bytes }) {
  const resumed = resumed_bytes ? ` (resumed after ${size(resumed_bytes)})` : "";
  if (file_bytes !== null) return `${name && `${name}, `}${size(file_bytes)}${resumed}`;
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

/** A symbol's label, which may be any text, cut to a length that a drawing has room for. */
export function short(text, most = 10) {
  const characters = [...text];
  return characters.length > most ? `${characters.slice(0, most - 1).join("")}…` : text;
}

/** A probability, to three places. Only the impossible reads 0, and only the certain 1. */
export function probability(p, terse = false) {
  if (p === 0 || p === 1) return String(p);
  if (p < 0.001) return p.toExponential(terse ? 0 : 1).replace("-", "−");
  return p < 0.9995 ? p.toFixed(3) : ">0.999";
}
