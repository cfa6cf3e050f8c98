// A small chart of what was measured against what was expected, around a fault.

import { Plot } from "../charts/plot.js";
import { elementPath } from "../lib/api.js";
import { everyMinutes, useData } from "../lib/data.js";
import { quantity } from "../lib/format.js";
import { DAY, HOUR, instant, spanSeconds, utcStamp } from "../lib/time.js";
import { html, useLayoutEffect, useRef, useState } from "../lib/ui.js";

const FEWEST_PERIODS = 14;
const BASELINE = 35 * DAY;
const LONGEST = 7 * DAY;

/** It is loaded once it comes into view, so that a long list asks only for the charts that are seen. */
export function FaultChart({ fault }) {
  const { element, metric, start, end, changed_at: changed, lost_traffic: lost } = fault;
  const node = useRef();
  const [wasSeen, setSeen] = useState(false);
  useLayoutEffect(() => {
    const observer = new IntersectionObserver(
      (entries) => entries.some((entry) => entry.isIntersecting) && setSeen(true),
      { rootMargin: "300px" },
    );
    observer.observe(node.current);
    return () => observer.disconnect();
  }, []);
  const version = [changed, lost, !end && everyMinutes(5)].join();
  const { data, error } = useData(wasSeen ? (get) => load(get, fault) : null, [element, metric], { version });
  return html`
    <div class="fault-chart" ref=${node}>
      ${
        data?.times.length > 1
          ? html`
          <${Plot}
            label="Measured and expected ${metric} of ${element}"
            height=${104}
            x=${{ values: data.times, zone: data.zone }}
            y=${{ format: (value) => quantity(value, data.unit), floating: fault.kind === "degraded" }}
            lines=${[
              { label: "Expected", values: data.expected, colour: "green", style: "dashed" },
              {
                label: metric === "traffic" ? "Measured" : metric,
                values: data.values,
                colour: "measured",
                style: "thin",
              },
            ]}
            spans=${[{ from: instant(start), to: end ? instant(end) : data.times.at(-1), colour: "red" }]}
          />`
          : error && html`<small>The chart could not be loaded.</small>`
      }
    </div>
  `;
}

async function load(get, { element, metric, start, end }) {
  const { timezone: zone, series } = await get(elementPath(element));
  const interval = spanSeconds(series.find((own) => own.metric === metric)?.interval ?? "PT1H");
  const lead = Math.max(DAY + 2 * HOUR, FEWEST_PERIODS * interval);
  const to = Math.min(end ? instant(end) + lead / 4 : Infinity, instant(start) + Math.max(LONGEST, lead));
  const query = { metric, from: utcStamp(instant(start) - lead), to: utcStamp(to) };
  const judged = {
    ...query,
    from: utcStamp(instant(start) - lead - BASELINE),
    since: query.from,
    band: true,
  };
  const [{ timestamps, values, unit }, found] = await Promise.all([
    get(elementPath(element, "samples"), query),
    get(elementPath(element, "outliers"), judged).catch((error) =>
      error.isFinal ? null : Promise.reject(error),
    ),
  ]);
  const expected = new Map(found?.band?.timestamps.map((stamp, i) => [stamp, found.band.expected[i]]));
  return {
    zone,
    unit,
    values,
    times: timestamps.map(instant),
    expected: timestamps.map((stamp) => expected.get(stamp) ?? null),
  };
}
