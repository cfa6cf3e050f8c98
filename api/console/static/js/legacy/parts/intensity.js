// The reply of moment matching, for an element and for the calculator.

import { lossChart } from "../charts/loss.js";
import { plot } from "../charts/plot.js";
import { div } from "../lib/dom.js";
import { count, number, percent, quantity, words } from "../lib/format.js";
import { card, tile } from "./layout.js";
import { caveats } from "./states.js";
import { table } from "./table.js";

/** `match` has a load. `installed` is the number of channels to mark, if there is one. */
export function intensityPanels(match, installed) {
  return [
    headline(match, installed),
    caveats(match),
    div("columns narrow", curveCard(match), lossCard(match, installed)),
  ];
}

function headline(match, installed) {
  const there = match.losses.find(({ channels }) => channels === installed);
  const tone = there?.loss > match.target_loss ? "short" : "sufficient";
  return div(
    "tiles",
    tile(
      "Channels needed",
      number(match.required_channels),
      `for ${percent(match.target_loss)} loss, as the load varies`,
    ),
    tile("By plain Erlang B", number(match.stationary_required_channels), "as if the load were steady"),
    tile(
      "Mean offered load",
      quantity(match.offered_erlang, "offered_erlang"),
      match.moments.samples && `of ${count(match.moments.samples, "sample")}`,
    ),
    there &&
      tile(
        `Loss on ${count(installed, "channel")}`,
        percent(there.loss),
        `Erlang B says ${percent(there.stationary_loss)}`,
        { tone },
      ),
  );
}

function curveCard({ curve, family, parameters, moments, offered_erlang: mean }) {
  const shape = Object.entries(parameters).map(([name, value]) => `${name}=${number(value)}`);
  const figures = ["mean", "variance", "peakedness", "skewness"];
  return card(
    {
      title: "Matched intensity",
      about: `Sorted upward, not by time of day. ${words(family)}: ${shape.join(", ")}`,
    },
    plot({
      label: "Matched intensity curve",
      x: { values: curve.theta, label: "Share of time below", tick: percent, format: percent },
      y: { label: "Offered Erlangs" },
      lines: [{ label: "Offered Erlangs", values: curve.offered_erlang, colour: "accent" }],
      rules: [{ y: mean, label: "Mean", colour: "muted" }],
      height: 264,
    }),
    table(
      [
        [words(moments.of), words],
        ...figures.map((name) => [
          words(name),
          (row) => number(moments[row][name]),
          name === "variance" ? "number wide-only" : "number",
        ]),
      ],
      ["observed", "matched"],
    ),
  );
}

function lossCard({ loss_curve: curve, losses, level, target_loss: target }, installed) {
  const isInView = installed >= curve.channels[0] && installed <= curve.channels.at(-1);
  const interval = ({ lower, upper }) => (lower == null ? null : `${percent(lower)} to ${percent(upper)}`);
  return card(
    {
      title: "Loss against channels",
      about: "The share of calls lost, beside plain Erlang B at the mean load",
    },
    lossChart({
      channels: curve.channels,
      target,
      lines: [
        { label: "Matched load", values: curve.loss, colour: "accent" },
        { label: "Plain Erlang B", values: curve.stationary_loss, colour: "measured", style: "dashed" },
      ],
      marks: isInView ? [{ x: installed, label: count(installed, "channel"), colour: "muted" }] : [],
    }),
    table(
      [
        ["Channels", (row) => number(row.channels)],
        ["Loss", (row) => percent(row.loss), "number"],
        ...(losses.some(interval) ? [[`${percent(level)} interval`, interval, "number wide-only"]] : []),
        ["Erlang B", (row) => percent(row.stationary_loss), "number"],
      ],
      losses,
    ),
  );
}
