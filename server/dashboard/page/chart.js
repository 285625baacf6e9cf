// A uPlot chart that fills its section, follows the colour scheme and shows values on hover.

import { element, find, setEmpty, swatch } from "./dom.js";
import * as format from "./format.js";
import { resolve } from "./palette.js";

/**
 * @typedef {object} Line
 * @property {string} name
 * @property {string} color
 * @property {(number | null)[]} values One for each x. Null is a gap.
 * @property {boolean} [bold]
 * @property {{x: number, y: number}} [dot] A point to mark.
 *
 * @typedef {object} Unit
 * @property {format.Format} show
 * @property {format.Format} [tick] For the axis, if it differs.
 * @property {number[]} [steps] The distances that ticks may have.
 */

/** @type {Unit} */
export const BYTES = { show: format.bytes, steps: Array.from({ length: 50 }, (_, i) => 2 ** i) };
/** @type {Unit} */
export const RATIO = { show: format.percent, tick: format.roundPercent };
/** @type {Unit} */
export const LATENCY = { show: format.latency };
/** @type {Unit} */
export const TIME = { show: format.clock, steps: [5, 10, 15, 30, 60, 120, 300, 600, 900] };

/** The first line goes on top, as in the table. @param {Line[]} lines */
function stack(lines) {
  const sums = lines.map(({ values }) => values);
  for (let i = sums.length - 2; i >= 0; --i) {
    sums[i] = sums[i].map((value, at) => (value === null ? null : value + (sums[i + 1][at] ?? 0)));
  }
  return sums;
}

/** @param {Unit} unit @returns {uPlot.Axis} */
function axis(unit) {
  return {
    stroke: () => resolve("--faint"),
    font: `11px ${getComputedStyle(document.body).fontFamily}`,
    grid: { stroke: () => resolve("--grid"), width: 1 },
    ticks: { show: false },
    values: (_, ticks) => ticks.map(unit.tick ?? unit.show),
    ...(unit.steps && { incrs: unit.steps }),
  };
}

export class Chart {
  #section;
  #box;
  #style;
  #tip = element("div");
  /** @type {uPlot | null} */
  #plot = null;
  /** @type {Line[]} */
  #lines = [];
  /** What the plot's series were made for. */
  #looks = "";
  #hovered = false;

  /** @param {string} selector @param {{x: Unit, y: Unit, stacked?: boolean}} style */
  constructor(selector, style) {
    this.#section = find(selector);
    this.#box = find(".chart", this.#section);
    this.#style = style;
    this.#tip.className = "tip";
    this.#tip.hidden = true;
    this.#box.addEventListener("mouseenter", () => (this.#hovered = true));
    this.#box.addEventListener("mouseleave", () => (this.#hovered = false));
    new ResizeObserver(() => this.#fit()).observe(this.#box);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
      this.#plot?.redraw();
    });
  }

  /** Shows the section's advice if no line has a value. @param {number[]} x @param {Line[]} all */
  draw(x, all) {
    this.#lines = all.filter(({ values }) => values.some((value) => value !== null));
    setEmpty(this.#section, this.#lines.length === 0);
    const rows = this.#style.stacked ? stack(this.#lines) : this.#lines.map((line) => line.values);
    const looks = this.#lines.map((line) => line.color).join();
    if (looks === this.#looks) {
      this.#plot?.setData([x, ...rows]);
      return;
    }
    this.#looks = looks;
    this.#plot?.destroy();
    this.#plot = rows.length > 0 ? new uPlot(this.#options(), [x, ...rows], this.#box) : null;
    this.#plot?.over.append(this.#tip);
  }

  #fit() {
    const { clientWidth: width, clientHeight: height } = this.#box;
    if (width > 0) this.#plot?.setSize({ width, height });
  }

  /** @returns {uPlot.Options} */
  #options() {
    const { x, y, stacked } = this.#style;
    const series = this.#lines.map(({ color, bold }) => ({
      stroke: () => resolve(color),
      fill: stacked ? () => `${resolve(color)}b8` : undefined,
      width: stacked ? 1 : bold ? 2.5 : 1.5,
      points: { show: false },
    }));
    return {
      width: this.#box.clientWidth,
      height: this.#box.clientHeight,
      padding: [8, 22, 0, 0],
      legend: { show: false },
      series: [{}, ...series],
      bands: stacked ? series.slice(1).map((_, i) => ({ series: [i + 1, i + 2] })) : [],
      scales: {
        x: { time: false, range: (_, min, max) => [Math.min(min, max - 10), max] },
        y: { range: (_, min, max) => this.#range(min, max) },
      },
      axes: [
        { ...axis(x), size: 24, space: 72 },
        { ...axis(y), size: y === RATIO ? 40 : 56, space: 28 },
      ],
      cursor: {
        y: false,
        points: { show: false },
        drag: { x: false, y: false },
        ...(x === TIME && { sync: { key: "time" } }),
      },
      hooks: { setCursor: [(plot) => this.#showTip(plot)], draw: [(plot) => this.#drawDots(plot)] },
    };
  }

  /** @param {number} min @param {number} max @returns {[number, number]} */
  #range(min, max) {
    const { y, stacked } = this.#style;
    // Hit ratios crowd near the top, so the empty fifths below them are left out.
    if (y === RATIO) return [stacked ? 0 : Math.min(Math.floor(5 * min) / 5, 0.8), 1];
    // Rounding leaves a full cache a few bytes short of its limit, which should have its tick.
    return [0, max * (stacked ? 1.001 : 1.1) || 1];
  }

  /** @param {uPlot} plot */
  #showTip(plot) {
    const { idx: at, left = -1 } = plot.cursor;
    this.#tip.hidden = !this.#hovered || at == null || left < 0;
    if (this.#tip.hidden || at == null) return;
    const { x, y } = this.#style;
    const rows = this.#lines.map((line) =>
      element("div", swatch(line), format.orDash(y.show, line.values[at])),
    );
    this.#tip.replaceChildren(element("strong", x.show(plot.data[0][at])), ...rows);
    // Beside the cursor, on the side where it fits, and never off the chart's left edge.
    const width = this.#tip.offsetWidth + 10;
    const wanted = left + width < plot.over.clientWidth ? left + 10 : left - width;
    this.#tip.style.left = `${Math.max(wanted, -plot.over.offsetLeft)}px`;
  }

  /** @param {uPlot} plot */
  #drawDots(plot) {
    const { ctx } = plot;
    ctx.save();
    ctx.lineWidth = 1.5 * devicePixelRatio;
    ctx.strokeStyle = resolve("--card");
    for (const { dot, color } of this.#lines) {
      if (!dot) continue;
      const [x, y] = [plot.valToPos(dot.x, "x", true), plot.valToPos(dot.y, "y", true)];
      ctx.fillStyle = resolve(color);
      ctx.beginPath();
      ctx.arc(x, y, 5 * devicePixelRatio, 0, 2 * Math.PI);
      ctx.fill();
      ctx.stroke();
    }
    ctx.restore();
  }
}
