// Whether the cache has helped, what it holds and what to do. The server writes the sentences.

import { element, find, row, swatch } from "./dom.js";
import { bytes, change, count, duration, orDash } from "./format.js";

/**
 * @import {Advice, Overview, Verdict} from "./api.js"
 * @import {Palette} from "./palette.js"
 */

// The baseline comes from a sample, so a change that rounds to under 2% gets no colour.
const MIN_COLORED_CHANGE = 0.015;

let adviceOnShow = "";

/** @param {number} seconds */
function lifetime(seconds) {
  return seconds < 1 ? "<1 s" : duration(seconds);
}

/** @param {number} ratio */
function times(ratio) {
  return `${ratio.toFixed(1)}x`;
}

/** @param {number | null} ratio */
function missChange(ratio) {
  const made = element("span", orDash(change, ratio));
  if (ratio && Math.abs(ratio) >= MIN_COLORED_CHANGE) made.className = ratio < 0 ? "gain" : "loss";
  return made;
}

/** @param {Verdict} verdict */
export function showVerdict({ headline, text, comparable, get_misses, baseline_misses }) {
  find("#verdict strong").textContent = headline;
  find("#verdict p").textContent = text;
  find("#verdict .bars").hidden = !comparable;
  const most = Math.max(get_misses, baseline_misses, 1);
  find("#own-misses").setAttribute("value", String(get_misses / most));
  find("#baseline-misses").setAttribute("value", String(baseline_misses / most));
}

/** @param {Overview} overview @param {Palette} palette */
export function showContents({ partitions, partition_count: all }, palette) {
  const hasFlash = partitions.some((each) => each.flash_writes + each.flash_items > 0);
  const hasCompression = partitions.some((each) => each.compressed_items > 0);
  const columns = [...document.querySelectorAll("#contents thead th")];
  for (const each of columns) {
    const isUnused = each.matches(".flash") ? !hasFlash : each.matches(".compression") && !hasCompression;
    each.toggleAttribute("hidden", isUnused);
  }
  const headings = columns
    .filter((each) => !each.hasAttribute("hidden"))
    .map((each) => each.textContent ?? "");
  const rows = partitions.map((each) => {
    const inMemory = each.curr_items - each.flash_items;
    const made = row([
      swatch({ name: each.name, color: palette.colorOf(each.name) }),
      each.pattern,
      bytes(each.used_bytes),
      count(each.curr_items),
      orDash(bytes, inMemory ? each.used_bytes / inMemory : null),
      count(each.get_misses),
      missChange(each.miss_change),
      count(each.evictions),
      count(each.expiries),
      orDash(lifetime, each.unread_lifetime_seconds),
      ...(hasFlash ? [bytes(each.flash_bytes), count(each.flash_hits)] : []),
      ...(hasCompression ? [orDash(times, each.compressed_items ? each.compression_ratio : null)] : []),
    ]);
    [...made.children].forEach((cell, i) => cell.setAttribute("data-heading", headings[i]));
    return made;
  });
  find("#contents tbody").replaceChildren(...rows);
  find("#contents h2 small").textContent =
    all > rows.length
      ? `the largest ${rows.length} of ${count(all)} partitions`
      : `${all} ${all === 1 ? "partition" : "partitions"}`;
}

/** @param {Advice[]} advice */
export function showAdvice(advice) {
  // Redrawing would drop the selection of a line that is being copied.
  const isCopying = find("#advice").contains(getSelection()?.anchorNode ?? null);
  const lines = JSON.stringify(advice.map(({ line }) => line));
  if (isCopying && !getSelection()?.isCollapsed && lines === adviceOnShow) return;
  adviceOnShow = lines;
  const items = advice.map(({ text, line }) =>
    element("li", text, ...(line ? [element("pre", line)] : [])),
  );
  find("#advice ul").replaceChildren(...items);
  find("#advice").hidden = items.length === 0;
}
