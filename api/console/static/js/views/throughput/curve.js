// A cell's hours as points about its curve, and the carriers of its sector side by side.

import { Plot } from "../../charts/plot.js";
import { percent, quantity } from "../../lib/format.js";
import { dateAndTime, weekday } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { Card } from "../../parts/layout.js";
import { Table } from "../../parts/table.js";
import { CellLink, load, mbps } from "./remedies.js";

const COLOURS = ["accent", "violet", "green", "orange", "yellow"];
const STEPS = Array.from({ length: 101 }, (_, i) => i / 100);
const X = { label: "Utilization", tick: load, format: load };
export const Y = { label: "Users' throughput (Mbit/s)", format: mbps };

const rising = (values) => [...new Set(values)].sort((a, b) => a - b);
const onCurve = ({ rate_mbps: rate, floor }, share) => rate * (1 + floor - share);
export const targetRule = (target) =>
  target ? [{ label: `Target ${mbps(target)}`, y: target, colour: "red" }] : [];

function interpolated(xs, ys, x) {
  const i = Math.max(
    xs.findIndex((each) => each >= x),
    1,
  );
  return ys[i - 1] + ((ys[i] - ys[i - 1]) * (x - xs[i - 1])) / (xs[i] - xs[i - 1]);
}

/** `fitted` is the reply about the curve. With a `plan`, today and the horizon are marked on it. */
export function CurveChart({ fitted, plan }) {
  const { curve, hours, at_utilization: at, level } = fitted;
  const marks = [
    ["Today's busy hour", plan?.busy_hour_utilization ?? fitted.carriers[0].busy_hour_utilization, "green"],
    ["At the horizon", plan?.horizon_utilization, "orange"],
  ].filter(([, share]) => curve && share != null);
  // A chart has one value of a line at each x, so hours with the same load are set a hair apart.
  const hourAt = new Map(hours.utilization.map((share, i) => [share * (1 - 1e-9 * (i + 1)), i]));
  const xs = rising([...STEPS, ...hourAt.keys(), ...marks.map(([, share]) => share)]);
  const along = (values) => xs.map((x) => interpolated(at, values, x));
  const describe = (i) => {
    const hour = hourAt.get(xs[i]);
    return `${mbps(hours.throughput_mbps[hour])}, ${weekday(hours.timestamps[hour])} ${dateAndTime(hours.timestamps[hour])}`;
  };
  const measured = xs.map((x) => hours.throughput_mbps[hourAt.get(x)] ?? null);
  const lines = [
    { label: "An hour", values: measured, colour: "measured", style: "dots", describe },
    ...(curve ? [{ label: "Curve", values: xs.map((x) => onCurve(curve, x)), colour: "accent" }] : []),
    ...marks.map(([label, share, colour]) => {
      const values = xs.map((x) => (x === share ? onCurve(curve, x) : null));
      return { label, values, colour, style: "marks" };
    }),
  ];
  const [lower, upper] = [fitted.lower_mbps, fitted.upper_mbps].map(along);
  const bands = curve
    ? [{ label: `${percent(level)} bounds`, lower, upper, colour: "accent", opacity: 0.15 }]
    : [];
  // A few quiet hours can be many times faster than the rest, and would flatten the curve.
  const top = curve && 1.3 * Math.max(onCurve(curve, 0), fitted.min_throughput_mbps ?? 0);
  const rules = [...targetRule(fitted.min_throughput_mbps), ...marks.map(([, x, colour]) => ({ x, colour }))];
  return html`
    <${Card} title="Speed against load" about="The hours of the last two weeks. The curve is fitted to the busier half.">
      <${Plot} label="Speed against load" height=${340} x=${{ ...X, values: xs }} y=${{ ...Y, range: top ? [0, top] : null }} lines=${lines} bands=${bands} rules=${rules} />
    <//>
  `;
}

export function Carriers({ fitted }) {
  const { carriers, sector, metric } = fitted;
  if (carriers.length < 2) return null;
  const xs = rising([...STEPS, ...carriers.flatMap((carrier) => carrier.busy_hour_utilization ?? [])]);
  const lines = carriers.flatMap(({ element, curve, busy_hour_utilization: busy }, i) => {
    const colour = COLOURS[i % COLOURS.length];
    if (!curve) return [];
    return [
      { label: element, values: xs.map((x) => onCurve(curve, x)), colour },
      { values: xs.map((x) => (x === busy ? onCurve(curve, x) : null)), colour, style: "marks" },
    ];
  });
  const columns = [
    ["Carrier", ({ element }) => html`<${CellLink} id=${element} metric=${metric} />`, "text"],
    ["Band", ({ band }) => band, "wide-only"],
    ["Bandwidth", ({ bandwidth_mhz: width }) => quantity(width, "MHz"), "number wide-only"],
    ["Users get", (carrier) => mbps(carrier.busy_hour_throughput_mbps), "number"],
    ["Utilization", (carrier) => load(carrier.busy_hour_utilization), "number"],
    ["Slow above", (carrier) => load(carrier.max_utilization), "number wide-only"],
  ];
  return html`
    <${Card} title="Carriers of the sector" about=${`Sector ${sector}. Each carrier's busy hour is marked on its curve.`}>
      <${Table} columns=${columns} rows=${carriers} rowKey=${(carrier) => carrier.element} />
      ${lines.length > 0 && html`<${Plot} label="The carriers' curves" x=${{ ...X, values: xs }} y=${Y} lines=${lines} rules=${targetRule(fitted.min_throughput_mbps)} />`}
    <//>
  `;
}
