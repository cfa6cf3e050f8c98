// How far an element's forecasts can be trusted, and the models behind them.

import { chosen } from "../../lib/fields.js";
import { FORECAST_METHODS, count, fixed, number, percent } from "../../lib/format.js";
import { date } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { Fold } from "../../parts/controls.js";
import { Filters } from "../../parts/forms.js";
import { Card, Facts } from "../../parts/layout.js";
import { Caveats, Loaded } from "../../parts/states.js";
import { Table } from "../../parts/table.js";
import { anova, coefficients } from "./regression.js";
import { residualCards } from "./residuals.js";
import { HISTORY, useAnalysis } from "./subject.js";

const FIT_OPTIONS = [
  HISTORY,
  {
    name: "transform",
    label: "Transform",
    options: { none: "None", sqrt: "Square root", fourth_root: "Fourth root", log: "Logarithm" },
  },
  { name: "trend", label: "Trend", options: { false: "None", true: "Straight line" } },
];

export function ModelTab({ subject }) {
  const choice = chosen(FIT_OPTIONS);
  const scores = useAnalysis(subject, "backtest");
  const forecast = useAnalysis(subject, "forecast", { horizon: subject.series.interval });
  const fit = useAnalysis(subject, "fit", choice.values);
  return html`
    <${Card} title="Backtest" about="Forecasts of this element's own past, a week ahead. Below 1 beats repeating the week before.">
      <${Loaded} read=${scores}>${backtest}<//>
    <//>
    <${Card} title="What the auto forecast found"><${Loaded} read=${forecast}>${autoModel}<//><//>
    <div class="heading section"><div><h2>The published harmonic regression</h2></div><${Filters} choice=${choice} /></div>
    <${Loaded} read=${fit}>${(reply) => published(reply, subject.zone)}<//>
  `;
}

function published(fit, zone) {
  const terms = `${count(fit.coefficients.length, "term")} kept and ${number(fit.dropped.length)} dropped`;
  const basis = `${count(fit.observations, "sample")} from ${date(fit.timestamps[0])}`;
  return html`
    <${Caveats} of=${fit} />
    <div class="columns">
      <${Card} title="Coefficients" about=${terms}>${coefficients(fit)}<//>
      <${Card} title="Analysis of variance" about=${basis}>${anova(fit)}<//>
    </div>
    ${residualCards(fit, zone)}
  `;
}

function backtest(reply) {
  const covers = (level, hours) => (score) =>
    percent(score.coverage.find((band) => band.level === level)[hours]);
  const columns = [
    ["Method", ({ method }) => FORECAST_METHODS[method], "text"],
    ["Mean error", (score) => number(score.mean_absolute_error), "number wide-only"],
    ["Error / naive", (score) => fixed(score.relative_error, 2), "number"],
    ["Interval score / naive", (score) => fixed(score.relative_interval_score, 2), "number wide-only"],
    ["Forecast / actual", (score) => fixed(score.mean_over_actual, 2), "number wide-only"],
    ["80% band held", covers(0.8, "all_hours"), "number wide-only"],
    ["95% band held", covers(0.95, "all_hours"), "number"],
    ["In busy hours", covers(0.95, "busy_hours"), "number wide-only"],
  ];
  const scored = `${count(reply.origins.length, "forecast")} from ${date(reply.origins[0])} on, ${count(reply.periods, "period")} in all.`;
  return html`<${Table} columns=${columns} rows=${reply.methods} /><small>${scored}</small><${Caveats} of=${reply} />`;
}

function autoModel({ model }) {
  const { choices: found } = model;
  const shifts = found.level_shifts.map(({ start, factor }) => `×${fixed(factor, 2)} on ${date(start)}`);
  const facts = {
    "Growth a week": `${fixed(100 * found.growth_per_week, 2)}%`,
    Patterns: ["Daily", found.weekly_terms && "weekly", found.yearly_terms && "yearly"]
      .filter(Boolean)
      .join(", "),
    "Level shifts": shifts.join("; ") || "None",
    "Outages left out": count(found.outage_periods, "period"),
    "Extremes damped": count(found.extreme_periods, "period"),
    "Holidays seen": number(found.holidays_seen),
  };
  return html`
    <${Facts} of=${facts} />
    <${Fold} label="Its coefficients and ANOVA, on the square root of the traffic">
      <div class="columns"><div class="stack">${coefficients(model)}</div><div class="stack">${anova(model)}</div></div>
    <//>
  `;
}
