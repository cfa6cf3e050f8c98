// The shape of a day's traffic, the size of a word.

import { svg } from "../lib/dom.js";

const [WIDTH, HEIGHT] = [96, 20];

export function sparkline(values) {
  const top = Math.max(...values) || 1;
  const point = (value, i) => `${(WIDTH * i) / Math.max(values.length - 1, 1)} ${HEIGHT * (1 - value / top)}`;
  const steps = values.map((value, i) =>
    value == null ? "" : `${values[i - 1] == null ? "M" : "L"}${point(value, i)}`,
  );
  const frame = {
    class: "sparkline wide-only",
    viewBox: `-1 -1 ${WIDTH + 2} ${HEIGHT + 2}`,
    "aria-hidden": "true",
  };
  return svg("svg", frame, svg("path", { d: steps.join("") }));
}
