// The tables of a regression.

import { small } from "../../lib/dom.js";
import { capitalised, fixed, number, pValue } from "../../lib/format.js";
import { facts } from "../../parts/layout.js";
import { empty } from "../../parts/states.js";
import { table } from "../../parts/table.js";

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
  return [
    table(columns, model.coefficients, { tall: true }),
    small("Phase zero is local midnight.", baseline),
  ];
}

export function anova({ anova: rows, r_squared: r2, adjusted_r_squared: adjusted, sigma }) {
  if (!rows) return empty("No analysis of variance");
  const columns = [
    ["Source", capitalised],
    ["df", (source) => number(rows[source].df), "number"],
    ["Sum of squares", (source) => number(rows[source].sum_squares), "number"],
    ["Mean square", (source) => number(rows[source].mean_square), "number"],
  ];
  return [
    table(columns, ["model", "error", "total"]),
    facts({
      F: number(rows.f),
      p: pValue(rows.p_value),
      "R²": fixed(r2, 4),
      "Adjusted R²": fixed(adjusted, 4),
      "Residual σ": number(sigma),
    }),
  ];
}
