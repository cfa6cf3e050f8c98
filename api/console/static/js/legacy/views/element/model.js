// How far an element's forecasts can be trusted, and the models behind them.

import { div, h } from "../../lib/dom.js";
import { FORECAST_METHODS, count, fixed, number, percent } from "../../lib/format.js";
import { date } from "../../lib/time.js";
import { choices, valuesOf } from "../../parts/forms.js";
import { card, disclosure, facts } from "../../parts/layout.js";
import { caveats, region } from "../../parts/states.js";
import { table } from "../../parts/table.js";
import { anova, coefficients } from "./regression.js";
import { residualCards } from "./residuals.js";
import { HISTORY } from "./subject.js";

const FIT_OPTIONS = [
  HISTORY,
  {
    name: "transform",
    label: "Transform",
    options: { none: "None", sqrt: "Square root", fourth_root: "Fourth root", log: "Logarithm" },
  },
  { name: "trend", label: "Trend", options: { false: "None", true: "Straight line" } },
];

export function modelTab(subject) {
  const options = choices(FIT_OPTIONS, () => published.reload());
  const published = region(async () => {
    const { weeks, ...others } = valuesOf(options);
    const fit = await subject.get("fit", { ...others, from: subject.since(weeks, subject.longestSpan) });
    const basis = `${count(fit.observations, "sample")} from ${date(fit.timestamps[0])}`;
    const dropped = `${count(fit.coefficients.length, "term")} kept and ${number(fit.dropped.length)} dropped`;
    return [
      caveats(fit),
      div(
        "columns",
        card({ title: "Coefficients", about: dropped }, coefficients(fit)),
        card({ title: "Analysis of variance", about: basis }, anova(fit)),
      ),
      residualCards(fit, subject.zone),
    ];
  });
  return [
    card(
      {
        title: "Backtest",
        about: "Forecasts of this element's own past, a week ahead. Below 1 beats repeating the week before.",
      },
      region(async () => backtest(await subject.get("backtest"))),
    ),
    card(
      { title: "What the auto forecast found" },
      region(async () =>
        autoModel((await subject.get("forecast", { horizon: subject.series.interval })).model),
      ),
    ),
    div("heading section", div(null, h("h2", null, "The published harmonic regression")), options),
    published,
  ];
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
  return [table(columns, reply.methods), h("small", null, scored), caveats(reply)];
}

function autoModel(model) {
  const { choices: found } = model;
  const shifts = found.level_shifts.map(({ start, factor }) => `×${fixed(factor, 2)} on ${date(start)}`);
  return [
    facts({
      "Growth a week": `${fixed(100 * found.growth_per_week, 2)}%`,
      Patterns: ["Daily", found.weekly_terms && "weekly", found.yearly_terms && "yearly"]
        .filter(Boolean)
        .join(", "),
      "Level shifts": shifts.join("; ") || "None",
      "Outages left out": count(found.outage_periods, "period"),
      "Extremes damped": count(found.extreme_periods, "period"),
      "Holidays seen": number(found.holidays_seen),
    }),
    disclosure(
      "Its coefficients and ANOVA, on the square root of the traffic",
      div("columns", div("stack", coefficients(model)), div("stack", anova(model))),
    ),
  ];
}
