// The four charts over time, and the sums that they share with the figures above them.

import { BYTES, Chart, LATENCY, RATIO, TIME } from "./chart.js";

/**
 * @import {Figures, Samples} from "./api.js"
 * @import {Palette} from "./palette.js"
 * @typedef {Figures & {name: string, color: string}} Track
 */

/** A second of light traffic says little, so rates and ratios cover this many samples. */
export const RECENT_SAMPLES = 5;

/** @param {number[]} values */
export function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

/** The sum of the samples that end with the one `at`. @param {number[]} values */
export function recent(values, at = values.length - 1) {
  return sum(values.slice(Math.max(at + 1 - RECENT_SAMPLES, 0), at + 1));
}

/** @param {number} hits @param {number} misses */
export function hitRatio(hits, misses) {
  return hits + misses > 0 ? hits / (hits + misses) : null;
}

/** The tracks' sum in each sample. @param {Track[]} tracks @param {keyof Figures} figure */
export function total(tracks, figure) {
  return (tracks[0]?.[figure] ?? []).map((_, at) => sum(tracks.map((track) => track[figure][at])));
}

/**
 * The partitions on show, then the others if there are any.
 * @param {Samples} samples @param {Palette} palette @returns {Track[]}
 */
export function tracksOf({ partitions, others }, palette) {
  const tracks = partitions.map((each) => ({ ...each, color: palette.colorOf(each.name) }));
  if (Object.values(others).some((values) => values.some(Boolean))) {
    // No partition's name has a space.
    tracks.push({ ...others, name: "all others", color: "--others" });
  }
  return tracks;
}

/** @param {{hits: number[], misses: number[]}} reads */
function hitRatios({ hits, misses }) {
  return hits.map((_, at) => hitRatio(recent(hits, at), recent(misses, at)));
}

/** @param {number[]} latencies */
function known(latencies) {
  return latencies.map((ms) => ms || null);
}

/** @param {Samples} samples @param {Track[]} tracks */
function rbcShares(samples, tracks) {
  const unmatched = { name: "no partition", color: "--unmatched", rbc: samples.unmatched_rbc };
  const blockers = [...tracks, unmatched].filter(({ rbc }) => rbc.some(Boolean));
  const all = samples.seconds.map((_, at) => sum(blockers.map(({ rbc }) => rbc[at])));
  return blockers.map(({ name, color, rbc }) => ({
    name,
    color,
    values: rbc.map((count, at) => (all[at] > 0 ? count / all[at] : null)),
  }));
}

export class Timeline {
  #sizes = new Chart("#sizes", { x: TIME, y: BYTES, stacked: true });
  #latency = new Chart("#latency", { x: TIME, y: LATENCY });
  #rbc = new Chart("#rbc", { x: TIME, y: RATIO, stacked: true });
  #hits = new Chart("#hits", { x: TIME, y: RATIO });

  /** @param {Samples} samples @param {Track[]} tracks */
  draw(samples, tracks) {
    const now = Date.now() / 1000;
    const times = samples.seconds_ago.map((ago) => now - ago);
    /** @param {(track: Track) => (number | null)[]} read */
    const lines = (read) =>
      tracks.map((track) => ({ name: track.name, color: track.color, values: read(track) }));
    const whole = { color: "--ink", bold: true };
    const reads = { hits: total(tracks, "hits"), misses: total(tracks, "misses") };

    this.#sizes.draw(
      times,
      lines((track) => track.allocated_bytes).filter(({ values }) => values.some(Boolean)),
    );
    this.#latency.draw(times, [
      ...lines((track) => known(track.query_p99_ms)),
      {
        ...whole,
        name: samples.rbc_source === "inferred" ? "wait for backends" : "whole requests",
        values: known(samples.request_p99_ms),
      },
    ]);
    this.#rbc.draw(times, rbcShares(samples, tracks));
    this.#hits.draw(times, [
      ...lines(hitRatios),
      { ...whole, name: "all reads", values: hitRatios(reads) },
    ]);
  }
}
