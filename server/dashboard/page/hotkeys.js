// The table of the hottest keys, and the state of the group that copies them.

import { find, row, setEmpty } from "./dom.js";
import { count } from "./format.js";

/** @import {Group, HotKeys} from "./api.js" */

const MAX_SHOWN = 20;

/** @param {Group} group */
function describe({ enabled, size, linked, consistency, hot_keys: copied }) {
  if (!enabled) return "as this server's clients ask for them";
  return `${linked + 1} of ${size} servers linked, ${consistency}, ${count(copied)} keys on all`;
}

/** @param {HotKeys} hot @param {Group} group */
export function showHotKeys(hot, group) {
  const rows = hot.keys
    .slice(0, MAX_SHOWN)
    .map(({ key, reads_per_second: reads, writes_per_second: writes, replicated }) =>
      row([key, count(reads), count(writes), replicated ? "on every server" : "on its owner"]),
    );
  const section = find("#hot-keys");
  section.hidden = hot.hidden;
  section.classList.toggle("alone", !group.enabled);
  setEmpty(section, rows.length === 0);
  find("#group").textContent = describe(group);
  find("#hot-keys tbody").replaceChildren(...rows);
}
