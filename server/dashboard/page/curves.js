// The miss curves, and what less or more memory would do.

import { BYTES, Chart, RATIO } from "./chart.js";
import { element, find } from "./dom.js";
import { bytes, change } from "./format.js";

/**
 * @import {CurvePoint, Curves} from "./api.js"
 * @import {Track} from "./timeline.js"
 */

const STEPS = 256;
const FORECAST_NAMES = ["Half the memory", "This memory", "Twice the memory"];

/** @param {CurvePoint[]} curve @param {number} size */
function missRatioAt(curve, size) {
  const next = curve.findIndex((point) => point.bytes > size);
  if (next <= 0) return curve[next < 0 ? curve.length - 1 : 0].miss_ratio;
  const [a, b] = [curve[next - 1], curve[next]];
  return a.miss_ratio + ((b.miss_ratio - a.miss_ratio) * (size - a.bytes)) / (b.bytes - a.bytes);
}

/** @param {number} ratio @param {number} now */
function describeMisses(ratio, now) {
  if (Math.abs(ratio - now) <= 0.005 * now) return "no change";
  return now > 0 ? `${change(ratio / now - 1)} misses` : "more misses";
}

export class MissCurves {
  #chart = new Chart("#curves", { x: BYTES, y: RATIO });

  /** @param {Curves} curves @param {Track[]} tracks */
  draw({ partitions, forecasts }, tracks) {
    const shown = tracks.flatMap(({ name, color, allocated_bytes: sizes }) => {
      const curve = partitions.find((each) => each.name === name)?.recent;
      return curve ? [{ name, color, curve, size: sizes.at(-1) ?? 0 }] : [];
    });
    // Some way past the largest, and a power of two, so that the axis holds still.
    const largest = Math.max(1024, ...shown.map((each) => each.size));
    const reach = 2 ** Math.ceil(Math.log2(1.25 * largest));
    const sizes = Array.from({ length: STEPS + 1 }, (_, i) => (reach * i) / STEPS);
    const lines = shown.map(({ name, color, curve, size }) => ({
      name,
      color,
      values: sizes.map((each) => missRatioAt(curve, each)),
      dot: { x: size, y: missRatioAt(curve, size) },
    }));
    this.#chart.draw(sizes, lines);

    // The curves model LRU partitions, so under other policies only their ratios can be trusted.
    const now = forecasts[1]?.miss_ratio;
    const items = forecasts.map(({ memory_bytes: size, miss_ratio: ratio }, i) =>
      element(
        "div",
        element("dt", FORECAST_NAMES[i]),
        element("dd", i === 1 ? "as now" : describeMisses(ratio, now)),
        element("dd", `${bytes(size)}, best split`),
      ),
    );
    find("#forecasts").replaceChildren(...items);
  }
}
