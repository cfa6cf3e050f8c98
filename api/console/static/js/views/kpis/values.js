// A KPI's values as people read them. A `kpi` is `{kind, unit}`, and has no kind if it is not declared.

import { DASH, quantity } from "../../lib/format.js";

const SHARES = ["utilization", "success_rate", "failure_rate", "availability"];

/** What turns a declared share into percent, however it is stored; null for any other metric. */
export const toPercent = ({ kind, unit }) =>
  SHARES.includes(kind) ? (/[%％]|per.?cent|pct|prozent/i.test(unit ?? "") ? 1 : 100) : null;

/** A share that is nearly none or nearly all is never shown as exactly so. */
export function kpiText(value, kpi) {
  if (value == null) return DASH;
  if (!toPercent(kpi)) return quantity(value, kpi.unit);
  const percent = value * toPercent(kpi);
  if (percent > 0 && percent < 0.005) return "<0.01%";
  if (percent >= 99.995 && percent < 100 - 1e-9) return ">99.99%";
  return `${percent.toFixed(kpi.kind === "utilization" ? 1 : 2)}%`;
}

/** Traffic first, and then from load to quality, as an engineer reads them. */
const ORDER = ["traffic", "utilization", "throughput", "gauge", "count", ...SHARES.slice(1), "average"];
const place = ({ kind }) => (kind ? ORDER.indexOf(kind) : ORDER.length);
export const inReadingOrder = (kpis) => kpis.toSorted((a, b) => place(a) - place(b));
