// Each detector's score over time. The threshold is the dashed line at half height, and the scale flattens above it.

import { isOpen } from "./alert-book.js";
import { el, svg } from "./dom.js";
import * as words from "./words.js";

const [WIDTH, HEIGHT] = [300, 100];
const QUIET_SCORE = 0.05;
const GAP_MS = 10 * 60_000;

const heightOf = (score) => HEIGHT * (0.96 - (0.92 * score) / (1 + score));

export function scoreCharts({ scores: history, alert }) {
  if (!history?.times.length) return null;
  const times = history.times.map(Date.parse);
  const [start, end] = [times[0], Math.max(times.at(-1), times[0] + 60_000)];
  const across = (time) => (WIDTH * (time - start)) / (end - start);
  const period = alert && [Date.parse(alert.started), isOpen(alert) ? end : Date.parse(alert.time)].map(across);
  const isEvidence = ({ name }) => alert?.evidence.some(({ detector }) => detector === name) ?? false;
  const series = Object.entries(history.scores)
    .map(([name, scores]) => ({ name, scores, peak: scores.reduce((peak, score) => Math.max(peak, score ?? -1), -1) }))
    .sort((a, b) => isEvidence(b) - isEvidence(a) || (b.peak >= 1) - (a.peak >= 1));
  const names = (chosen) => chosen.map(({ name }) => words.detector(name)).join(", ");
  const [flat, unscored] = [series.filter(({ peak }) => peak >= 0 && peak < QUIET_SCORE), series.filter(({ peak }) => peak < 0)];

  const chart = ({ name, scores, peak }) =>
    el(
      "div",
      { class: `score ${peak >= 1 ? "found" : ""}` },
      el("span", {}, words.detector(name)),
      svg(
        "svg",
        { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img", "aria-label": `Peak ${peak} times the threshold` },
        period && svg("rect", { class: "period", x: period[0], width: Math.max(1, period[1] - period[0]), height: HEIGHT }),
        svg("path", { class: "threshold", d: `M0 ${heightOf(1)}h${WIDTH}` }),
        svg("path", { class: "trace", d: trace(times, scores, across) }),
      ),
      el("span", {}, peak >= 50 ? ">50×" : `${peak.toFixed(peak < 10 ? 1 : 0)}×`),
    );

  return [
    el("h3", {}, "Score against threshold"),
    series.filter(({ peak }) => peak >= QUIET_SCORE).map(chart),
    el("div", { class: "score note" }, el("span", {}), el("span", { class: "axis" }, [start, end].map((time) => el("span", {}, words.clock(time)))), el("span", {}, "peak")),
    flat.length > 0 && el("p", { class: "note" }, `Near zero throughout: ${names(flat)}.`),
    unscored.length > 0 && el("p", { class: "note" }, `Insufficient data: ${names(unscored)}.`),
  ];
}

function trace(times, scores, across) {
  const steps = scores.map((score, at) => {
    if (score == null) return "";
    const point = `${across(times[at]).toFixed(1)} ${heightOf(score).toFixed(1)}`;
    return scores[at - 1] != null && times[at] - times[at - 1] <= GAP_MS ? `L${point}` : `M${point}h0`;
  });
  return steps.join("");
}
