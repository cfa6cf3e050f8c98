// Measured traffic, what was expected, its forecast and its outliers on one time axis.

import { FAULTS, percent, quantity, words } from "../lib/format.js";
import { instant } from "../lib/time.js";
import { plot } from "./plot.js";
import { zoomer } from "./zoom.js";

/** `forecast` may be missing. Outliers and what was expected take longer, so `mark` adds them later. */
export function trafficChart({ zone, unit, interval }, samples, forecast, windows) {
  const stamps = [...samples.timestamps, ...(forecast?.timestamps ?? [])];
  const instants = stamps.map(instant);
  const now = instants[samples.values.length - 1] + interval;
  const nulls = (length) => Array(length).fill(null);
  const past = (values) => values.concat(nulls(stamps.length - values.length));
  const future = (values) => nulls(stamps.length - values.length).concat(values);

  let flagged = [];
  const marks = {
    label: "Outlier",
    values: past([]),
    colour: "red",
    style: "marks",
    describe: (i) => FAULTS[flagged[i].kind],
  };
  const expected = { label: "Expected", values: past([]), colour: "green", style: "dashed" };
  const normal = {
    label: "No alarm within",
    lower: past([]),
    upper: past([]),
    colour: "green",
    opacity: 0.09,
    scales: false,
  };
  const zoom = zoomer(instants, interval, now, (from, to) => figure.zoom(from, to));
  const figure = plot({
    label: "History and forecast",
    height: 280,
    x: { values: instants, zone, range: zoom.first },
    y: { format: (value) => quantity(value, unit) },
    lines: [
      expected,
      { label: "Measured", values: past(samples.values), colour: "measured", style: "thin" },
      ...(forecast ? [{ label: "Forecast mean", values: future(forecast.mean), colour: "accent" }] : []),
      marks,
    ],
    bands: [
      normal,
      ...(forecast?.intervals ?? []).map(({ level, lower, upper }) => ({
        label: `${percent(level)} band`,
        lower: future(lower),
        upper: future(upper),
        colour: "accent",
        opacity: level < 0.9 ? 0.22 : 0.13,
      })),
    ],
    rules: forecast ? [{ x: now - interval / 2, label: "Forecast", colour: "accent" }] : [],
    spans: windows.map(({ start, end, kind, note }) => ({
      from: instant(start),
      to: instant(end),
      label: note ?? words(kind),
      colour: "yellow",
    })),
    onzoom: zoom.follow,
  });

  function mark({ outliers, band }) {
    const places = new Map(stamps.map((stamp, i) => [stamp, i]));
    band.timestamps.forEach((stamp, at) => {
      const i = places.get(stamp);
      if (i != null)
        [expected.values[i], normal.lower[i], normal.upper[i]] = [
          band.expected[at],
          band.lower[at],
          band.upper[at],
        ];
    });
    const byStamp = new Map(outliers.map((outlier) => [outlier.timestamp, outlier]));
    flagged = stamps.map((stamp) => byStamp.get(stamp));
    flagged.forEach((outlier, i) => (marks.values[i] = outlier?.value ?? null));
    figure.refresh();
  }

  return { figure, zoom, mark };
}
