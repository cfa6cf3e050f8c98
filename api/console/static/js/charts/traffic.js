// Measured traffic, what was expected, its forecast and its outliers on one time axis.

import { FAULTS, percent, quantity, words } from "../lib/format.js";
import { instant } from "../lib/time.js";
import { html, useMemo } from "../lib/ui.js";
import { Plot } from "./plot.js";
import { zoomOf } from "./zoom.js";

/** `forecast` may be missing, and so may `found`, the reply about outliers, which takes longer. */
export function TrafficChart({ subject: { zone, unit, interval }, samples, forecast, found, windows }) {
  const { instants, lines, bands } = useMemo(
    () => columns(samples, forecast, found),
    [samples, forecast, found],
  );
  const now = instants[samples.values.length - 1] + interval;
  const { range, show, buttons } = zoomOf(instants, interval, now);
  const spans = windows.flatMap(({ kind, note, repeat, occurrences }) =>
    occurrences.map(({ start, end }) => ({
      from: instant(start),
      to: instant(end),
      label: repeat ? null : (note ?? words(kind)),
      colour: "yellow",
    })),
  );
  return html`
    <div class="chart-with-tools">
      <${Plot}
        label="History and forecast"
        height=${280}
        x=${{ values: instants, zone, range }}
        y=${{ format: (value) => quantity(value, unit) }}
        lines=${lines}
        bands=${bands}
        rules=${forecast ? [{ x: now - interval / 2, label: "Forecast", colour: "accent" }] : []}
        spans=${spans}
        onZoom=${show}
      />
      ${buttons}
    </div>
  `;
}

function columns(samples, forecast, found) {
  // A sample may have arrived between the two replies.
  const last = instant(samples.timestamps.at(-1));
  const ahead = forecast?.timestamps.filter((stamp) => instant(stamp) > last) ?? [];
  const stamps = [...samples.timestamps, ...ahead];
  const placed = (own = [], values = []) => {
    const byStamp = new Map(own.map((stamp, i) => [stamp, values[i]]));
    return stamps.map((stamp) => byStamp.get(stamp) ?? null);
  };
  const future = (values) => placed(forecast.timestamps, values);
  const usual = (name) => placed(found?.band?.timestamps, found?.band?.[name]);
  const flagged = placed(
    found?.outliers.map(({ timestamp }) => timestamp),
    found?.outliers,
  );
  return {
    instants: stamps.map(instant),
    lines: [
      { label: "Expected", values: usual("expected"), colour: "green", style: "dashed" },
      {
        label: "Measured",
        values: placed(samples.timestamps, samples.values),
        colour: "measured",
        style: "thin",
      },
      ...(forecast ? [{ label: "Forecast mean", values: future(forecast.mean), colour: "accent" }] : []),
      {
        label: "Outlier",
        values: flagged.map((outlier) => outlier?.value ?? null),
        colour: "red",
        style: "marks",
        describe: (i) => FAULTS[flagged[i].kind],
      },
    ],
    bands: [
      {
        label: "No alarm within",
        lower: usual("lower"),
        upper: usual("upper"),
        colour: "green",
        opacity: 0.09,
        scales: false,
      },
      ...(forecast?.intervals ?? []).map(({ level, lower, upper }) => ({
        label: `${percent(level)} band`,
        lower: future(lower),
        upper: future(upper),
        colour: "accent",
        opacity: level < 0.9 ? 0.22 : 0.13,
      })),
    ],
  };
}
