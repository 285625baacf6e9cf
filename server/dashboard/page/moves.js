// The table of the latest moves.

import { element, find, row, setEmpty, swatch } from "./dom.js";
import { bytes, duration } from "./format.js";

/**
 * @import {Move} from "./api.js"
 * @import {Palette} from "./palette.js"
 */

const MAX_SHOWN = 50;

/** @param {Move} move */
function change({ from_bytes: from, to_bytes: to }) {
  const made = element("span", `${to > from ? "+" : "−"}${bytes(Math.abs(to - from))}`);
  made.className = to > from ? "gain" : "loss";
  made.title = `from ${bytes(from)} to ${bytes(to)}`;
  return made;
}

/** @param {Move[]} moves @param {Palette} palette */
export function showMoves(moves, palette) {
  const latest = [...moves].sort((a, b) => a.seconds_ago - b.seconds_ago).slice(0, MAX_SHOWN);
  const rows = latest.map((move) =>
    row([
      `${duration(move.seconds_ago)} ago`,
      swatch({ name: move.partition, color: palette.colorOf(move.partition) }),
      change(move),
      move.reason,
    ]),
  );
  setEmpty(find("#moves"), rows.length === 0);
  find("#moves tbody").replaceChildren(...rows);
}
