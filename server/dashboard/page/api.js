// The daemon's JSON API, as far as the page reads it.

/**
 * @typedef {object} Figures Each has a number for each sample.
 * @property {number[]} allocated_bytes
 * @property {number[]} hits
 * @property {number[]} misses
 * @property {number[]} rbc
 * @property {number[]} query_p99_ms 0 is unknown.
 *
 * @typedef {object} Samples The answer of /v1/history.
 * @property {number} memory_bytes
 * @property {string} rbc_source
 * @property {number[]} seconds_ago
 * @property {number[]} seconds
 * @property {number[]} used_bytes
 * @property {number[]} moved_bytes
 * @property {number[]} request_p99_ms 0 is unknown.
 * @property {number[]} unmatched_rbc
 * @property {(Figures & {name: string})[]} partitions
 * @property {Figures} others
 *
 * @typedef {object} Partition
 * @property {string} name
 * @property {string} pattern
 * @property {number} used_bytes
 * @property {number} curr_items
 * @property {number} get_misses
 * @property {number | null} miss_change
 * @property {number} evictions
 * @property {number} expiries
 * @property {number | null} unread_lifetime_seconds
 * @property {number} flash_items
 * @property {number} flash_bytes
 * @property {number} flash_hits
 * @property {number} flash_writes
 * @property {number} compressed_items
 * @property {number} compression_ratio
 *
 * @typedef {{headline: string, text: string, comparable: boolean, get_misses: number,
 *            baseline_misses: number}} Verdict
 * @typedef {{verdict: Verdict, partition_count: number, partitions: Partition[]}} Overview
 * @typedef {{text: string, line: string}} Advice
 * @typedef {{policy: string, paused: boolean, partitions: number}} Controller
 * @typedef {{inference: string, inference_requested: number, fleet_polls: number,
 *            fleet_connected: number}} Sources
 * @typedef {{bytes: number, miss_ratio: number}} CurvePoint
 * @typedef {{name: string, recent: CurvePoint[]}} Curve
 * @typedef {{memory_bytes: number, miss_ratio: number}} Forecast
 * @typedef {{partitions: Curve[], forecasts: Forecast[]}} Curves
 * @typedef {{seconds_ago: number, partition: string, from_bytes: number, to_bytes: number,
 *            reason: string}} Move
 * @typedef {{key: string, reads_per_second: number, writes_per_second: number,
 *            replicated: boolean}} HotKey
 * @typedef {{keys: HotKey[], hidden: boolean}} HotKeys
 * @typedef {{enabled: boolean, size: number, linked: number, consistency: string,
 *            hot_keys: number}} Group Without a group, it has only the first.
 */

const TOKEN_KEY = "sherwood-admin-token";
const PATIENCE_MS = 8000;

/** An answer other than 200. Any other error means that no answer came. */
export class HttpError extends Error {
  /** @param {number} status @param {string} cause */
  constructor(status, cause) {
    super(cause);
    this.status = status;
  }
}

/** A browser that blocks cookies throws on any use of storage; then a reload asks again. */
function storage() {
  try {
    return sessionStorage;
  } catch {
    return null;
  }
}

let token = storage()?.getItem(TOKEN_KEY) ?? "";

export function hasToken() {
  return token !== "";
}

/** @param {string} text */
export function setToken(text) {
  token = text.trim();
  storage()?.setItem(TOKEN_KEY, token);
}

/** @param {string} path */
async function get(path) {
  const response = await fetch(path, {
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  if (response.ok) return response.json();
  // A proxy's error response need not be JSON.
  const body = await response.json().catch(() => null);
  throw new HttpError(response.status, body?.error ?? `HTTP status ${response.status}`);
}

/** @type {(seconds: number) => Promise<Samples>} */
export const getSamples = (seconds) => get(`v1/history?seconds=${seconds}`);
/** @type {() => Promise<Controller>} */
export const getController = () => get("v1/controller");
/** @type {() => Promise<Overview>} */
export const getOverview = () => get("v1/overview");
/** @type {() => Promise<{advice: Advice[]}>} */
export const getAdvice = () => get("v1/advice");
/** @type {() => Promise<Sources>} */
export const getSources = () => get("v1/rbc/sources");
/** @type {() => Promise<Curves>} */
export const getCurves = () => get("v1/curves");
/** @type {() => Promise<{moves: Move[]}>} */
export const getMoves = () => get("v1/moves");
/** @type {() => Promise<HotKeys>} */
export const getHotKeys = () => get("v1/hotkeys");
/** @type {() => Promise<Group>} */
export const getGroup = () => get("v1/group");
