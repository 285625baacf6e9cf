// The headline figures and the table of partitions.

import { find, row, swatch } from "./dom.js";
import { bytes, count, duration, latency, orDash, percent } from "./format.js";
import { hitRatio, recent, sum, total } from "./timeline.js";

/**
 * @import {Controller, Samples, Sources} from "./api.js"
 * @import {Track} from "./timeline.js"
 */

/** @type {Record<string, string>} */
const RBC_SOURCES = {
  counts: "RBC from pushed counts",
  requests: "RBC from reported requests",
  fleet: "RBC from the fleet's server",
  inferred: "RBC inferred from the traffic",
};

/** @type {Record<string, string>} */
const INFERENCE_DOUBTS = {
  few_samples: "it has seen too few requests and misses so far",
  unfilled: "clients do not store the keys that they miss; report requests instead",
  set_together: "clients store all their keys at the end of a request; report requests instead",
};

/** @param {string} selector @param {string} figure @param {string} note */
function headline(selector, figure, note) {
  find(`${selector} dt + dd`).textContent = figure;
  find(`${selector} dd + dd`).textContent = note;
}

/** @param {Samples} samples @param {Track[]} tracks */
export function showHeadlines(samples, tracks) {
  const [hits, misses] = [total(tracks, "hits"), total(tracks, "misses")];
  const period = duration(sum(samples.seconds));
  const seconds = recent(samples.seconds) || 1;
  const overall = hitRatio(sum(hits), sum(misses));
  const worstMs = Math.max(0, ...samples.request_p99_ms);

  find("#no-traffic").hidden = overall !== null;
  headline(
    "#hit-ratio",
    orDash(percent, hitRatio(recent(hits), recent(misses))),
    overall === null ? "no reads" : `${percent(overall)} over ${period}`,
  );
  const isInferred = samples.rbc_source === "inferred";
  find("#request-p99 dt").textContent = isInferred ? "P99 wait for backends" : "Request P99";
  headline(
    "#request-p99",
    orDash(latency, samples.request_p99_ms.at(-1) || null),
    worstMs > 0 ? `at worst ${latency(worstMs)} in ${period}` : "no latencies",
  );
  headline(
    "#reads",
    count((recent(hits) + recent(misses)) / seconds),
    `${count(recent(misses) / seconds)} of them miss`,
  );
  headline("#used", bytes(samples.used_bytes.at(-1) ?? 0), `of ${bytes(samples.memory_bytes)}`);
  headline("#moved", bytes(sum(samples.moved_bytes)), `by the policy in the last ${period}`);
}

/** @param {Samples} samples @param {Track[]} tracks */
export function showPartitions(samples, tracks) {
  const seconds = recent(samples.seconds);
  const rows = tracks.map((track) => {
    const [hits, misses] = [recent(track.hits), recent(track.misses)];
    return row([
      swatch(track),
      orDash(bytes, track.allocated_bytes.at(-1)),
      orDash(percent, hitRatio(hits, misses)),
      count((hits + misses) / seconds),
      orDash(count, samples.rbc_source === "none" ? null : track.rbc.at(-1)),
      orDash(latency, track.query_p99_ms.at(-1) || null),
    ]);
  });
  find("#partitions tbody").replaceChildren(...rows);
}

/** @param {Controller} controller @param {Samples} samples */
export function showController({ policy, paused, partitions }, samples) {
  const facts = [`Policy: ${policy}${paused ? " (paused)" : ""}`, RBC_SOURCES[samples.rbc_source]];
  find("#policy").textContent = facts.filter(Boolean).join(" · ");
  const shown = samples.partitions.length;
  find("#partition-count").textContent = samples.others.allocated_bytes.at(-1)
    ? `the ${shown} of ${count(partitions)} with the most memory and RBC`
    : "now";
}

/**
 * Says why a source gives no RBC. That is a problem only if the operator asked for the source, so
 * inference that is on by default explains itself in the empty chart.
 * @param {Sources} sources @param {Samples} samples
 */
export function showSourceTrouble(sources, samples) {
  const problems = [];
  if (sources.fleet_polls > 0 && !sources.fleet_connected) {
    problems.push("The server of --rbc-server gives no usable answer. The log has the cause.");
  }
  const doubt = INFERENCE_DOUBTS[sources.inference];
  const note = doubt && samples.rbc_source === "none" ? `Inference gives no RBC: ${doubt}.` : "";
  if (note && sources.inference_requested) problems.push(note);
  find("#inference-note").textContent = sources.inference_requested ? "" : note;
  find("#rbc-problem").textContent = problems.join(" ");
  find("#rbc-problem").hidden = problems.length === 0;
}
