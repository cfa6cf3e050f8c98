// The tables of a regression.

import { capitalised, fixed, number, pValue } from "../../lib/format.js";
import { html } from "../../lib/ui.js";
import { Facts } from "../../parts/layout.js";
import { Empty } from "../../parts/states.js";
import { Table } from "../../parts/table.js";

export function coefficients(model) {
  const columns = [
    ["Term", (term) => term.name],
    ["Estimate", (term) => number(term.estimate), "number"],
    ["Std. error", (term) => number(term.std_error), "number wide-only"],
    ["t", (term) => fixed(term.t, 1), "number"],
    ["p", (term) => pValue(term.p_value), "number"],
  ];
  const baseline =
    model.baseline_day && ` Day terms are differences from ${capitalised(model.baseline_day)}.`;
  return html`<${Table} columns=${columns} rows=${model.coefficients} isTall /><small>Phase zero is local midnight.${baseline}</small>`;
}

export function anova({ anova: rows, r_squared: r2, adjusted_r_squared: adjusted, sigma }) {
  if (!rows) return html`<${Empty} title="No analysis of variance" />`;
  const columns = [
    ["Source", capitalised],
    ["df", (source) => number(rows[source].df), "number"],
    ["Sum of squares", (source) => number(rows[source].sum_squares), "number"],
    ["Mean square", (source) => number(rows[source].mean_square), "number"],
  ];
  const facts = {
    F: number(rows.f),
    p: pValue(rows.p_value),
    "R²": fixed(r2, 4),
    "Adjusted R²": fixed(adjusted, 4),
    "Residual σ": number(sigma),
  };
  return html`<${Table} columns=${columns} rows=${["model", "error", "total"]} /><${Facts} of=${facts} />`;
}
