// A chart's scales and axes, as uPlot's options.

import { compact } from "../lib/format.js";
import { colour, font } from "./palette.js";
import { timeAxis } from "./timeaxis.js";

const WHOLE_STEPS = [1, 10, 100, 1000, 10_000].flatMap((power) => [power, 2 * power, 5 * power]);

export function scales({ x, y, rules = [] }) {
  const levels = rules.flatMap((rule) => rule.y ?? []);
  function upright(_, least, most) {
    const high = Math.max(most ?? 0, ...levels);
    const low = y.floating ? Math.min(least ?? 0, ...levels) : 0;
    const margin = 0.1 * (high - low || 1);
    return [low - (y.floating ? margin : 0), high + margin];
  }
  const [min, max] = x.range ?? [];
  return {
    x: { time: false, min, max },
    y: y.log ? { distr: 3, range: y.range } : { range: y.range ?? upright },
  };
}

export function axes({ x, y, height = 240 }) {
  const look = {
    stroke: colour("muted"),
    font: font(),
    labelFont: font(),
    labelSize: 18,
    ticks: { show: false },
  };
  const grid = (opacity) => ({ stroke: colour("line", opacity), width: 1 });
  return [
    { ...look, ...(x.zone ? timeAxis(x.zone) : numberAxis(x)), size: 26, grid: grid(0.55) },
    {
      ...look,
      ...numberAxis(y),
      size: y.width ?? widthOfLabels,
      space: Math.min(38, height / 5),
      grid: grid(1),
    },
  ];
}

function numberAxis({ label, tick = compact, whole, log }) {
  return {
    label,
    values: (_, ticks) => ticks.map((value) => (value == null ? "" : tick(value))),
    ...(whole && { incrs: WHOLE_STEPS }),
    ...(log && { splits: decades }),
  };
}

const widthOfLabels = (_, labels) => 12 + 7 * Math.max(2, ...(labels ?? []).map((label) => label.length));

function decades(_, __, min, max) {
  const first = Math.ceil(Math.log10(min) - 1e-9);
  return Array.from({ length: Math.floor(Math.log10(max)) - first + 1 }, (_, i) => 10 ** (first + i));
}
