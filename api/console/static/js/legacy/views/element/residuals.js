// The checks on a regression's residuals, each plot with its tests.

import { plot } from "../../charts/plot.js";
import { div } from "../../lib/dom.js";
import { fixed, pValue } from "../../lib/format.js";
import { instant } from "../../lib/time.js";
import { card, facts } from "../../parts/layout.js";
import { empty } from "../../parts/states.js";

export function residualCards({ timestamps, fitted, residuals, diagnostics: checks }, zone) {
  if (!checks) return div("card", empty("No residuals to check", "The fit is exact, or has too few values."));
  const p = (test) => pValue(checks[test].p_value);
  const pairs = residuals
    .flatMap((residual, i) => (residual == null ? [] : [[fitted[i], residual]]))
    .sort(([a], [b]) => a - b);
  const { theoretical, observed } = checks.qq;
  return [
    card(
      { title: "Residuals against time", about: "A small p speaks against the model's assumptions" },
      scatter("Residuals against time", { values: timestamps.map(instant), zone }, residuals),
      facts({
        "Drift, p": p("mean_against_time"),
        "Uneven variance, p": p("variance_against_time"),
        "Autocorrelation, p": p("ljung_box"),
        "Durbin-Watson": fixed(checks.durbin_watson, 2),
      }),
    ),
    div(
      "columns",
      card(
        { title: "Residuals against fitted values" },
        scatter(
          "Residuals against fitted values",
          { values: pairs.map(([x]) => x), label: "Fitted value" },
          pairs.map(([, y]) => y),
        ),
        facts({ "Uneven variance, p": p("variance_against_fitted") }),
      ),
      card(
        { title: "Q-Q plot" },
        plot({
          label: "Q-Q plot",
          x: { values: theoretical, label: "Gaussian quantile" },
          y: { floating: true },
          lines: [
            { values: theoretical, colour: "muted", style: "dashed" },
            { label: "Standardised residual", values: observed, colour: "accent", style: "dots" },
          ],
        }),
        facts({
          "Anderson-Darling, p": p("anderson_darling"),
          "Lilliefors, p": p("kolmogorov_smirnov"),
          "Shapiro-Wilk, p": p("shapiro_wilk"),
        }),
      ),
    ),
  ];
}

function scatter(label, x, values) {
  const lines = [{ label: "Residual", values, colour: "accent", style: "dots" }];
  return plot({ label, x, y: { floating: true }, lines, rules: [{ y: 0, colour: "muted" }] });
}
