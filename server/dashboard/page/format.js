// Figures as people read them.

/** @typedef {(value: number) => string} Format */

const THREE_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const CLOCK = new Intl.DateTimeFormat("en", { timeStyle: "medium", hourCycle: "h23" });
const BYTE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB"];

/** @type {Format} */
const plain = (value) => (value < 100 ? THREE_DIGITS : WHOLE).format(value);

/** @type {Format} */
export const count = (value) => (value < 100_000 ? plain(value) : COMPACT.format(value));
/** @type {Format} */
export const percent = (ratio) => `${(100 * ratio).toFixed(1)}%`;
/** @type {Format} */
export const roundPercent = (ratio) => `${plain(100 * ratio)}%`;
/** @type {Format} */
export const latency = (ms) => (ms < 1000 ? `${plain(ms)} ms` : `${plain(ms / 1000)} s`);
/** @type {Format} */
export const clock = (unixSeconds) => CLOCK.format(1000 * unixSeconds);

/** A relative change, with its sign. @type {Format} */
export function change(ratio) {
  const points = Math.round(100 * ratio);
  return points === 0 ? "0%" : `${points > 0 ? "+" : "−"}${WHOLE.format(Math.abs(points))}%`;
}

/** @type {Format} */
export function bytes(value) {
  const power = Math.min(Math.floor(Math.log2(Math.max(value, 1)) / 10), BYTE_UNITS.length - 1);
  return `${plain(value / 1024 ** power)} ${BYTE_UNITS[power]}`;
}

/** @type {Format} */
export function duration(seconds) {
  if (seconds < 59.5) return `${Math.round(seconds)} s`;
  if (seconds < 3600) return `${Math.round(seconds / 60)} min`;
  const hours = seconds / 3600;
  return hours < 48 ? `${Math.round(hours)} h` : `${Math.round(hours / 24)} d`;
}

/** @param {Format} format @param {number | null | undefined} value */
export function orDash(format, value) {
  return value == null ? "–" : format(value);
}
