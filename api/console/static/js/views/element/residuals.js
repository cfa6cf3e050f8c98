// The checks on a regression's residuals, each plot with its tests.

import { Plot } from "../../charts/plot.js";
import { fixed, pValue } from "../../lib/format.js";
import { instant } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { Card, Facts } from "../../parts/layout.js";
import { Empty } from "../../parts/states.js";

export function residualCards({ timestamps, fitted, residuals, diagnostics: checks }, zone) {
  if (!checks)
    return html`<div class="card"><${Empty} title="No residuals to check">The fit is exact, or has too few values.<//></div>`;
  const p = (test) => pValue(checks[test].p_value);
  const pairs = residuals
    .flatMap((residual, i) => (residual == null ? [] : [[fitted[i], residual]]))
    .sort(([a], [b]) => a - b);
  const { theoretical, observed } = checks.qq;
  const inTime = {
    "Drift, p": p("mean_against_time"),
    "Uneven variance, p": p("variance_against_time"),
    "Autocorrelation, p": p("ljung_box"),
    "Durbin-Watson": fixed(checks.durbin_watson, 2),
  };
  const normality = {
    "Anderson-Darling, p": p("anderson_darling"),
    "Lilliefors, p": p("kolmogorov_smirnov"),
    "Shapiro-Wilk, p": p("shapiro_wilk"),
  };
  const quantiles = [
    { values: theoretical, colour: "muted", style: "dashed" },
    { label: "Standardised residual", values: observed, colour: "accent", style: "dots" },
  ];
  return html`
    <${Card} title="Residuals against time" about="A small p speaks against the model's assumptions">
      ${scatter("Residuals against time", { values: timestamps.map(instant), zone }, residuals)}
      <${Facts} of=${inTime} />
    <//>
    <div class="columns">
      <${Card} title="Residuals against fitted values">
        ${scatter(
          "Residuals against fitted values",
          { values: pairs.map(([x]) => x), label: "Fitted value" },
          pairs.map(([, y]) => y),
        )}
        <${Facts} of=${{ "Uneven variance, p": p("variance_against_fitted") }} />
      <//>
      <${Card} title="Q-Q plot">
        <${Plot} label="Q-Q plot" x=${{ values: theoretical, label: "Gaussian quantile" }} y=${{ floating: true }} lines=${quantiles} />
        <${Facts} of=${normality} />
      <//>
    </div>
  `;
}

function scatter(label, x, values) {
  const lines = [{ label: "Residual", values, colour: "accent", style: "dots" }];
  return html`<${Plot} label=${label} x=${x} y=${{ floating: true }} lines=${lines} rules=${[{ y: 0, colour: "muted" }]} />`;
}
