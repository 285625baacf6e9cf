// Polls the daemon while the tab is in view, and says so when that fails.

import * as api from "./api.js";
import { MissCurves } from "./curves.js";
import { find } from "./dom.js";
import { clock } from "./format.js";
import { showHotKeys } from "./hotkeys.js";
import { showMoves } from "./moves.js";
import { showAdvice, showContents, showVerdict } from "./overview.js";
import { Palette } from "./palette.js";
import { showController, showHeadlines, showPartitions, showSourceTrouble } from "./summary.js";
import { Timeline, tracksOf } from "./timeline.js";

const POLL_MS = 2000;
// The controller makes the curves between its rounds, and they are large: ask less with more.
const CURVES_MS_PER_PARTITION = 100;
// The advice rests on the curves too.
const ADVICE_MS = 10_000;
const STATUS_TEXTS = { live: "Live", locked: "Locked", failed: "No data" };

const palette = new Palette();
const timeline = new Timeline();
const missCurves = new MissCurves();

/** @type {import("./timeline.js").Track[]} */
let tracks = [];
/** @type {api.Curves} */
let curves = { partitions: [], forecasts: [] };
let curvesDueAt = 0;
let adviceDueAt = 0;
/** @type {number | null} */
let answeredAt = null;
/** Ends the pause between two polls. */
let wake = () => {};

/** @param {string} selector */
function valueOf(selector) {
  return /** @type {HTMLInputElement} */ (find(selector)).value;
}

/** @param {keyof STATUS_TEXTS} state */
function setState(state, problem = "") {
  document.body.dataset.state = state;
  // A screen reader reads these out whenever they are written.
  for (const [selector, text] of [["#status", STATUS_TEXTS[state]], ["#problem", problem]]) {
    if (find(selector).textContent !== text) find(selector).textContent = text;
  }
  find("#problem").hidden = problem === "";
  find("#sign-in").hidden = state !== "locked";
  find("main").hidden = state === "locked" || answeredAt === null;
}

/** @param {unknown} error */
function showFailure(error) {
  if (error instanceof api.HttpError && error.status === 401) {
    setState("locked");
    find("#wrong-token").hidden = !api.hasToken();
    find("#token").focus();
    return;
  }
  const cause =
    error instanceof api.HttpError
      ? `The admin port refuses: ${error.message}.`
      : `The daemon at ${location.host} is unreachable. Check that it runs, with --admin.`;
  const age = answeredAt === null ? "" : ` The figures below are from ${clock(answeredAt / 1000)}.`;
  setState("failed", `${cause}${age} This page keeps trying.`);
}

/**
 * Curves can wait behind a long resize, so nothing waits for them. A failure keeps the old ones.
 * @param {api.Controller} controller
 */
async function refreshCurves(controller) {
  if (performance.now() < curvesDueAt) return;
  curvesDueAt = Infinity;
  curves = await api.getCurves().catch(() => curves);
  curvesDueAt = performance.now() + CURVES_MS_PER_PARTITION * controller.partitions;
  missCurves.draw(curves, tracks);
}

/** Nothing waits for the advice either. @param {api.Controller} controller */
async function refreshAdvice(controller) {
  if (performance.now() < adviceDueAt) return;
  adviceDueAt = Infinity;
  const answer = await api.getAdvice().catch(() => null);
  adviceDueAt =
    performance.now() + Math.max(ADVICE_MS, CURVES_MS_PER_PARTITION * controller.partitions);
  if (answer) showAdvice(answer.advice);
}

async function refresh() {
  const answers = await Promise.all([
    api.getSamples(Number(valueOf("#range :checked"))),
    api.getController(),
    api.getOverview(),
    api.getSources(),
    api.getMoves(),
    api.getHotKeys(),
    api.getGroup(),
  ]).catch(showFailure);
  if (!answers) return;
  const [samples, controller, overview, sources, { moves }, hotKeys, group] = answers;
  answeredAt = Date.now();
  setState("live");

  palette.show(samples.partitions.map(({ name }) => name));
  tracks = tracksOf(samples, palette);
  showController(controller, samples);
  showSourceTrouble(sources, samples);
  showHeadlines(samples, tracks);
  showVerdict(overview.verdict);
  showContents(overview, palette);
  showPartitions(samples, tracks);
  showMoves(moves, palette);
  showHotKeys(hotKeys, group);
  timeline.draw(samples, tracks);
  missCurves.draw(curves, tracks);
  void refreshCurves(controller);
  void refreshAdvice(controller);
}

document.title = `Sherwood · ${location.host}`;
document.addEventListener("visibilitychange", () => wake());
find("#range").addEventListener("change", () => wake());
find("#sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  api.setToken(valueOf("#token"));
  wake();
});

for (;;) {
  // Made first, so that a change during the poll starts the next one at once.
  const woken = new Promise((resolve) => (wake = () => resolve(null)));
  if (!document.hidden) await refresh().catch(reportError);
  const timer = document.body.dataset.state === "locked" ? undefined : setTimeout(wake, POLL_MS);
  await woken;
  clearTimeout(timer);
}
