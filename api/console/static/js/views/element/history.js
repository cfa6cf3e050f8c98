// History and forecast.

import { TrafficChart } from "../../charts/traffic.js";
import { useData } from "../../lib/data.js";
import { chosen } from "../../lib/fields.js";
import { FORECAST_METHODS, count } from "../../lib/format.js";
import { address } from "../../lib/routes.js";
import { DAY, HOUR, WEEK, date, dateAndTime, instant, utcStamp } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { Filters } from "../../parts/forms.js";
import { Card } from "../../parts/layout.js";
import { Caveats, Empty, Failure, Loaded } from "../../parts/states.js";
import { useAnalysis } from "./subject.js";

const HORIZONS = [
  ["P7D", "1 week", WEEK],
  ["P28D", "4 weeks", 4 * WEEK],
  ["P91D", "13 weeks", 13 * WEEK],
  ["P1D", "1 day", DAY],
  ["PT1H", "1 hour", HOUR],
];

/**
 * The latest history that can be drawn, unless the address asks for some before that. The earlier spans lie
 * half a span apart, so that zooming seldom needs another. `back` counts them.
 */
function spanOf({ start, end, longestSpan }) {
  const asked = Math.max(instant(address().params.from), start);
  const back = Math.max(Math.ceil((end - longestSpan - asked) / (longestSpan / 2)), 0) || 0;
  const from = Math.max(start, end - longestSpan - (back * longestSpan) / 2);
  const to = Math.min(end, from + longestSpan);
  return { from, to, back, query: { from: utcStamp(from), to: utcStamp(to) } };
}

export function useOutliers(subject) {
  const { metric, version } = subject;
  const { back, query } = spanOf(subject);
  return useData((get) => get(subject.path("outliers"), { metric, ...query, band: true }), [back], {
    version,
  });
}

/** `found` is the reply about outliers, once it is there. */
export function HistoryCard({ subject, found }) {
  const { element, metric, version, series } = subject;
  const span = spanOf(subject);
  const choice = chosen(forecastFields(subject));
  const forecast = useAnalysis(subject, "forecast", span.to < subject.end ? null : choice.values);

  async function load(get) {
    const [samples, windows] = await Promise.all([
      get(subject.path("samples"), { metric, ...span.query }),
      get("windows", {
        element: element.id,
        from: span.query.from,
        to: utcStamp(span.to + 13 * WEEK),
        limit: 1000,
      }),
    ]);
    return { samples, windows: windows.items };
  }
  const history = useData(load, [span.back], { version });

  // History is worth seeing even where it is too short to forecast.
  function chart({ samples, windows }) {
    const { length } = samples.values;
    if (!length)
      return html`<${Empty} title="No samples in this range" action=${["Show the latest", subject.link()]} />`;
    const isCut = span.from > subject.start || span.to < subject.end;
    const dead =
      span.to === subject.end &&
      (subject.declared?.kind ?? metric) === "traffic" &&
      deadSince(samples, subject.interval);
    return html`
      ${dead && html`<div class="notice">No traffic since ${dateAndTime(dead)}.</div>`}
      <${TrafficChart} subject=${subject} samples=${samples} forecast=${forecast.data} found=${found} windows=${windows} />
      ${isCut && html`<small>The chart holds only ${count(length, "period")}, from ${date(samples.timestamps[0])}.</small>`}
      ${!forecast.data && html`<${Failure} error=${forecast.error} retry=${forecast.reload} />`}
      <${Caveats} of=${forecast.data ?? samples} />
    `;
  }

  const about = `Samples from ${date(series.start)} until ${date(series.end)}. Drag across the chart to zoom.`;
  return html`
    <${Card} title="History and forecast" about=${about} tools=${html`<${Filters} choice=${choice} resets=${["from", "to"]} />`}>
      <${Loaded} read=${{ ...history, isLoading: history.isLoading || forecast.isLoading }}>${chart}<//>
    <//>
  `;
}

/** When the zeros began that the samples end with, if they have lasted for more than a day. */
function deadSince({ timestamps, values }, interval) {
  const alive = values.findLastIndex((value) => value > 0);
  const zeros = values.slice(alive + 1).filter((value) => value === 0).length;
  return zeros * interval > DAY && timestamps[values.indexOf(0, alive + 1)];
}

function forecastFields({ interval, longestSpan }) {
  const options = HORIZONS.filter(
    ([, , seconds]) => seconds > interval && seconds <= Math.max(longestSpan / 2, 2400 * interval),
  );
  // `horizon` is the plan's, but a link may give the forecast's under that name.
  const value = options.find(([span]) => span === address().params.horizon)?.[0];
  return [
    { name: "method", label: "Method", options: FORECAST_METHODS },
    { name: "ahead", api: "horizon", label: "Ahead", options, value },
  ];
}
