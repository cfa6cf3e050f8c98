// The reply of moment matching, for an element and for the calculator.

import { LossChart } from "../charts/loss.js";
import { Plot } from "../charts/plot.js";
import { count, number, percent, quantity, words } from "../lib/format.js";
import { html } from "../lib/ui.js";
import { Card, Tile } from "./layout.js";
import { Caveats } from "./states.js";
import { Table } from "./table.js";

/** `match` has a load. `installed` is the number of channels to mark, if there is one. */
export function Intensity({ match, installed }) {
  const {
    target_loss: target,
    moments: { samples },
  } = match;
  const there = match.losses.find(({ channels }) => channels === installed);
  return html`
    <div class="tiles">
      <${Tile} label="Channels needed" value=${number(match.required_channels)} note="for ${percent(target)} loss, as the load varies" />
      <${Tile} label="By plain Erlang B" value=${number(match.stationary_required_channels)} note="as if the load were steady" />
      <${Tile} label="Mean offered load" value=${quantity(match.offered_erlang, "offered_erlang")} note=${samples && `of ${count(samples, "sample")}`} />
      ${
        there &&
        html`
        <${Tile} label="Loss on ${count(installed, "channel")}" value=${percent(there.loss)}
          note="Erlang B says ${percent(there.stationary_loss)}" tone=${there.loss > target ? "short" : "sufficient"} />
      `
      }
    </div>
    <${Caveats} of=${match} />
    <div class="columns narrow">${curveCard(match)}${lossCard(match, installed)}</div>
  `;
}

function curveCard({ curve, family, parameters, moments, offered_erlang: mean }) {
  const shape = Object.entries(parameters).map(([name, value]) => `${name}=${number(value)}`);
  const figures = ["mean", "variance", "peakedness", "skewness"].map((name) => [
    words(name),
    (row) => number(moments[row][name]),
    name === "variance" ? "number wide-only" : "number",
  ]);
  return html`
    <${Card} title="Matched intensity" about="Sorted upward, not by time of day. ${words(family)}: ${shape.join(", ")}">
      <${Plot}
        label="Matched intensity curve"
        height=${264}
        x=${{ values: curve.theta, label: "Share of time below", tick: percent, format: percent }}
        y=${{ label: "Offered Erlangs" }}
        lines=${[{ label: "Offered Erlangs", values: curve.offered_erlang, colour: "accent" }]}
        rules=${[{ y: mean, label: "Mean", colour: "muted" }]}
      />
      <${Table} columns=${[[words(moments.of), words], ...figures]} rows=${["observed", "matched"]} />
    <//>
  `;
}

function lossCard({ loss_curve: curve, losses, level, target_loss: target }, installed) {
  const isInView = installed >= curve.channels[0] && installed <= curve.channels.at(-1);
  const interval = ({ lower, upper }) => (lower == null ? null : `${percent(lower)} to ${percent(upper)}`);
  const lines = [
    { label: "Matched load", values: curve.loss, colour: "accent" },
    { label: "Plain Erlang B", values: curve.stationary_loss, colour: "measured", style: "dashed" },
  ];
  const marks = isInView ? [{ x: installed, label: count(installed, "channel"), colour: "muted" }] : [];
  const columns = [
    ["Channels", (row) => number(row.channels)],
    ["Loss", (row) => percent(row.loss), "number"],
    ...(losses.some(interval) ? [[`${percent(level)} interval`, interval, "number wide-only"]] : []),
    ["Erlang B", (row) => percent(row.stationary_loss), "number"],
  ];
  return html`
    <${Card} title="Loss against channels" about="The share of calls lost, beside plain Erlang B at the mean load">
      <${LossChart} channels=${curve.channels} target=${target} lines=${lines} marks=${marks} />
      <${Table} columns=${columns} rows=${losses} />
    <//>
  `;
}
