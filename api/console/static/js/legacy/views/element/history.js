// History and forecast, and the outliers found in the history.

import { trafficChart } from "../../charts/traffic.js";
import { get } from "../../lib/api.js";
import { div, small } from "../../lib/dom.js";
import { FORECAST_METHODS, count } from "../../lib/format.js";
import { address, remember } from "../../lib/routes.js";
import { DAY, HOUR, WEEK, date, instant, utcStamp } from "../../lib/time.js";
import { rangeAround } from "../../parts/alarms.js";
import { choices, valuesOf } from "../../parts/forms.js";
import { card } from "../../parts/layout.js";
import { caveats, empty, failure, region } from "../../parts/states.js";
import { outliersCard } from "./outliers.js";

const HORIZONS = [
  ["P7D", "1 week", WEEK],
  ["P28D", "4 weeks", 4 * WEEK],
  ["P91D", "13 weeks", 13 * WEEK],
  ["P1D", "1 day", DAY],
  ["PT1H", "1 hour", HOUR],
];

/** The chart's card and the outliers' card. */
export function historyCards(subject) {
  const span = loadedSpan(subject);
  const query = { from: utcStamp(span.from), to: utcStamp(span.to) };
  const found = subject.get("outliers", { ...query, band: true });
  const options = choices(forecastFields(subject), () => {
    remember({ from: null, to: null });
    content.reload();
  });
  let chart;

  const content = region(async () => {
    // History is worth seeing even where it is too short to forecast.
    let refusal;
    const [samples, windows, forecast] = await Promise.all([
      subject.get("samples", query),
      get("windows", { element: subject.element.id, limit: 1000 }),
      span.to < subject.end
        ? null
        : subject.get("forecast", valuesOf(options)).catch((error) => void (refusal = error)),
    ]);
    const { length } = samples.values;
    if (!length) return empty("No samples in this range", null, ["Show the latest", subject.link()]);
    chart = trafficChart(subject, samples, forecast, windows.items);
    // The outliers' card tells why they failed.
    found.then(
      (reply) => chart.mark(reply),
      () => {},
    );
    const isCut = span.from > subject.start || span.to < subject.end;
    return [
      div("chart-with-tools", chart.figure, chart.zoom.buttons),
      isCut && small(`The chart holds only ${count(length, "period")}, from ${date(samples.timestamps[0])}.`),
      refusal && failure(refusal, content.reload),
      caveats(forecast ?? samples),
    ];
  });

  function showOnChart(episode) {
    const { from, to } = rangeAround(episode);
    chart?.zoom.show(instant(from), instant(to));
    content.scrollIntoView({ block: "center" });
  }

  const { start, end } = subject.series;
  const about = `Samples from ${date(start)} until ${date(end)}. Drag across the chart to zoom.`;
  return [
    card({ title: "History and forecast", about, tools: options }, content),
    outliersCard(found, subject.unit, showOnChart),
  ];
}

function forecastFields({ interval, longestSpan }) {
  const drawable = HORIZONS.filter(
    ([, , seconds]) => seconds > interval && seconds <= Math.max(longestSpan / 2, 2400 * interval),
  );
  return [
    { name: "method", label: "Method", options: FORECAST_METHODS },
    { name: "horizon", label: "Ahead", options: drawable },
  ];
}

/** The latest history that can be drawn, unless the address asks for some before that. */
function loadedSpan({ start, end, longestSpan }) {
  const asked = instant(address().params.from);
  const from = Math.max(start, asked < end - longestSpan ? asked - longestSpan / 4 : end - longestSpan);
  return { from, to: Math.min(end, from + longestSpan) };
}
