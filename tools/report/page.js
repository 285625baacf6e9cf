// Draws each <figure> that HtmlPage::AddChart wrote.
"use strict";

const COLORS = [
  "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9",
  "#7b3294", "#8c564b", "#9aa000", "#222222", "#999999",
];

/** @typedef {(number | null)[]} Row */

/** @param {string} text @returns {Row} */
function numbers(text) {
  return text.split(" ").map(Number).map((value) => (Number.isNaN(value) ? null : value));
}

/** @param {number | null | undefined} value */
function show(value) {
  return value == null ? "" : Number(value.toPrecision(4)).toLocaleString("en", {
    maximumFractionDigits: 6,
  });
}

// Each row becomes the sum of itself and the rows after it, so that later rows are painted in front.
/** @param {Row[]} rows */
function stack(rows) {
  const sums = rows.map((row) => [...row]);
  for (let i = rows.length - 2; i >= 0; --i) {
    sums[i] = rows[i].map((value, at) => (value ?? 0) + (sums[i + 1][at] ?? 0));
  }
  return sums;
}

/** @param {uPlot} plot @param {number} until */
function shade(plot, until) {
  const { left, top, width, height } = plot.bbox;
  const shaded = Math.min(plot.valToPos(until, "x", true) - left, width);
  plot.ctx.save();
  plot.ctx.fillStyle = "#00000012";
  plot.ctx.fillRect(left, top, Math.max(shaded, 0), height);
  plot.ctx.restore();
}

/** @param {HTMLElement} figure @param {{width: number, height: number}} size */
function draw(figure, size) {
  const { style, xLabel, yLabel, shadedUntil } = figure.dataset;
  const x = (figure.dataset.x ?? "").split(" ").map(Number);
  const elements = [...figure.querySelectorAll("data")];
  const rows = elements.map((element) => numbers(element.value));
  /** @type {uPlot.Series[]} */
  const series = elements.map((element, i) => ({
    label: element.textContent,
    stroke: COLORS[i % COLORS.length],
    fill: style === "stacked" ? COLORS[i % COLORS.length] : undefined,
    width: style === "stacked" ? 1 : 2,
    points: { show: style === "points" || x.length === 1, size: 7 },
    value: (plot, value, index, at) => show(at === null ? null : rows[i][at]),
  }));
  /** @type {uPlot.Axis.Values} */
  const values = (plot, ticks) => ticks.map(show);
  return new uPlot({
    ...size,
    series: [{ label: xLabel, value: (plot, value) => show(value) }, ...series],
    scales: {
      x: { time: false },
      y: { range: (plot, least, most) => [0, most > 0 ? most * 1.05 : 1] },
    },
    axes: [{ label: xLabel, values }, { label: yLabel, values, size: 60 }],
    hooks: { draw: shadedUntil ? [(plot) => shade(plot, Number(shadedUntil))] : [] },
  }, [x, ...(style === "stacked" ? stack(rows) : rows)], figure);
}

// A figure in a closed fold has no width, and is drawn when it gets one.
for (const figure of document.querySelectorAll("figure")) {
  /** @type {uPlot | null} */
  let plot = null;
  const fit = () => {
    const size = { width: figure.clientWidth, height: 320 };
    if (size.width === 0 || size.width === plot?.width) return;
    if (plot) plot.setSize(size);
    else plot = draw(figure, size);
  };
  fit();
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(figure);
}
