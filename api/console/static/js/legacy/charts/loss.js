// A share of calls against the number of channels.

import { percent } from "../lib/format.js";
import { plot } from "./plot.js";

/** On a logarithmic scale that reaches two decades below the target. `marks` are upright rules. */
export function lossChart({ label = "Loss against channels", channels, lines, target, marks = [], height }) {
  const floor = 10 ** Math.floor(Math.log10(Math.max(target ?? 0.01, 1e-12)) - 2);
  return plot({
    label,
    height,
    x: { values: channels, label: "Channels", whole: true },
    y: {
      log: true,
      range: [floor, 1],
      tick: (share) => `${Number((100 * share).toPrecision(1))}%`,
      format: percent,
    },
    // Zero has no logarithm.
    lines: lines.map((line) => ({ ...line, values: line.values.map((share) => Math.max(share, 1e-20)) })),
    rules: [
      ...(target ? [{ y: target, label: `Target ${percent(target)}`, colour: "green" }] : []),
      ...marks,
    ],
  });
}
