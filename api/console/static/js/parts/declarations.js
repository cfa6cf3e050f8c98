// The field for the setting `metrics`, which says what each KPI is.

import { NUMBER } from "../lib/fields.js";
import { words } from "../lib/format.js";
import { rowsOf } from "./rows.js";

const KINDS =
  "traffic count gauge utilization throughput success_rate failure_rate availability average".split(" ");

/** `names` are the metrics to suggest. */
export function declarations(names) {
  const suggestions = names.map((name) => [name]);
  const rows = rowsOf(
    [
      { name: "name", label: "Name", required: true, suggestions },
      { name: "kind", label: "Is a", options: KINDS.map((kind) => [kind, words(kind)]) },
      { name: "unit", label: "In", suggestions: [["%"], ["GB"], ["MB"], ["Mbit/s"], ["kbit/s"]] },
      { name: "weight", label: "Weighted by", suggestions },
      { name: "numerator", label: "Numerator", suggestions },
      { name: "limit", label: "Limit", ...NUMBER },
    ],
    "Metric",
  );
  const twice = (text) =>
    rows.read(text).find(({ name }, i, all) => all.findIndex((other) => other.name === name) < i);
  return {
    ...rows,
    write: (declared) => rows.write(Object.entries(declared).map(([name, one]) => ({ name, ...one }))),
    read: (text) => Object.fromEntries(rows.read(text).map(({ name, ...one }) => [name, one])),
    check: (text) => rows.check(text) ?? (twice(text) && `“${twice(text).name}” is there twice.`),
  };
}

/** The declarations that an element makes itself. */
export const ownMetrics = ({ metrics, inherited }) =>
  Object.fromEntries(Object.entries(metrics).filter(([name]) => !inherited[`metrics.${name}`]));
