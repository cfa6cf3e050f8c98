// A chart's scales and axes, as uPlot's options.

import { compact } from "../lib/format.js";
import { DAY, clockOf, dayAndMonth, month, timeOfDay, weekday } from "../lib/time.js";
import { colour, font } from "./palette.js";

const WHOLE_STEPS = [1, 10, 100, 1000, 10_000].flatMap((power) => [power, 2 * power, 5 * power]);

export function scales({ x, y, rules = [] }) {
  const levels = rules.map((rule) => 1.08 * (rule.y ?? 0));
  const fromZero = (_, __, max) => [0, 1.08 * Math.max(max ?? 0, ...levels) || 1];
  const [min, max] = x.range ?? [];
  return {
    x: { time: Boolean(x.zone), min, max },
    y: y.log ? { distr: 3, range: y.range } : y.signed ? {} : { range: fromZero },
  };
}

export function axes({ x, y }) {
  const common = { stroke: colour("muted"), font: font(), labelFont: font(), labelSize: 18, ticks: { show: false } };
  const grid = { stroke: colour("line"), width: 1 };
  const labels = (format) => (_, ticks) => ticks.map((tick) => (tick == null ? "" : format(tick)));
  const along = x.zone
    ? { values: timeLabels(x.zone), space: 76 }
    : { values: labels(x.tick ?? compact), label: x.label, incrs: x.whole ? WHOLE_STEPS : undefined };
  const up = { values: labels(y.tick ?? compact), size: widthOfLabels, space: 38, ...(y.log && { splits: decades }) };
  const defined = (options) => Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  return {
    axes: [
      defined({ ...common, ...along, size: 26, grid: { ...grid, stroke: colour("line", 0.55) } }),
      defined({ ...common, ...up, label: y.label, grid }),
    ],
    ...(x.zone && { tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), x.zone) }),
  };
}

const widthOfLabels = (_, labels) => 12 + 7 * Math.max(2, ...(labels ?? []).map((label) => label.length));

function decades(_, __, min, max) {
  const first = Math.ceil(Math.log10(min) - 1e-9);
  return Array.from({ length: Math.floor(Math.log10(max)) - first + 1 }, (_, i) => 10 ** (first + i));
}

function timeLabels(zone) {
  const clock = clockOf(zone);
  return (chart, ticks, _, __, step) =>
    ticks.map(clock).map((stamp, i) => {
      // The canvas's edge would cut it.
      if (chart.scales.x.max - ticks[i] < 0.15 * step) return "";
      if (step >= 28 * DAY) return i === 0 || month(stamp) === "Jan" ? `${month(stamp)} ${stamp.slice(0, 4)}` : month(stamp);
      if (step > 3 * DAY) return dayAndMonth(stamp);
      return step >= DAY || timeOfDay(stamp) === "00:00" ? `${weekday(stamp)} ${dayAndMonth(stamp)}` : timeOfDay(stamp);
    });
}
