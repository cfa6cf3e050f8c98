// History and forecast on one chart, and the outliers found in it.

import { plot } from "../../charts/plot.js";
import { zoomer } from "../../charts/zoom.js";
import { get } from "../../lib/api.js";
import { button, div, small } from "../../lib/dom.js";
import { FORECAST_METHODS, count, number, percent, quantity, words } from "../../lib/format.js";
import { address, remember } from "../../lib/routes.js";
import { DAY, HOUR, WEEK, date, dateAndTime, duration, instant, utcStamp } from "../../lib/time.js";
import { KINDS, rangeAround } from "../../parts/alarms.js";
import { choices, valuesOf } from "../../parts/forms.js";
import { badge, card } from "../../parts/layout.js";
import { caveats, empty, failure, region } from "../../parts/states.js";
import { table } from "../../parts/table.js";

const HORIZONS = [
  ["P7D", "1 week", WEEK],
  ["P28D", "4 weeks", 4 * WEEK],
  ["P91D", "13 weeks", 13 * WEEK],
  ["P1D", "1 day", DAY],
  ["PT1H", "1 hour", HOUR],
];
const EPISODES_LISTED = 200;

/** The chart's card and the outliers' card. */
export function historyCards(subject) {
  const span = loadedSpan(subject);
  const query = { from: utcStamp(span.from), to: utcStamp(span.to) };
  const outliers = subject.get("outliers", query);
  const horizons = HORIZONS.filter(
    ([, , seconds]) => seconds > subject.interval && seconds <= subject.longestSpan / 2,
  );
  const fields = [
    { name: "method", label: "Method", options: FORECAST_METHODS },
    { name: "horizon", label: "Ahead", options: horizons },
  ];
  const options = choices(fields, () => (remember({ from: null, to: null }), chart.reload()));
  let zoom;

  const chart = region(async () => {
    // History is worth seeing even where it is too short to forecast or to judge.
    let refusal;
    const [samples, forecast, found, windows] = await Promise.all([
      subject.get("samples", query),
      span.to < subject.end
        ? null
        : subject.get("forecast", valuesOf(options)).catch((error) => void (refusal = error)),
      outliers.catch(() => null),
      get("windows", { element: subject.element.id, limit: 1000 }),
    ]);
    if (!samples.timestamps.length)
      return empty("No samples in this range", null, ["Show the latest", subject.link()]);
    const spec = chartSpec(subject, samples, forecast, found, windows.items);
    zoom = zoomer(spec.x.values, subject.interval, Math.min(span.to, subject.end));
    const figure = zoom.attach(plot({ ...spec, x: { ...spec.x, range: zoom.first }, onzoom: zoom.follow }));
    const isCut = span.from > subject.start || span.to < subject.end;
    const cut = `The chart holds ${count(samples.values.length, "period")} from ${date(samples.timestamps[0])}; the API has the rest.`;
    return [
      div("chart-with-tools", figure, zoom.buttons),
      isCut && small(cut),
      refusal && failure(refusal, chart.reload),
      caveats(forecast),
    ];
  });

  function showOnChart(episode) {
    const { from, to } = rangeAround(episode);
    zoom?.show(instant(from), instant(to));
    chart.scrollIntoView({ block: "center" });
  }

  const about = `Samples from ${date(subject.series.start)} until ${date(subject.series.end)}. Drag across the chart to zoom.`;
  return [
    card({ title: "History and forecast", about, tools: options }, chart),
    card(
      { title: "Outliers", about: "Episodes in the history, the newest first" },
      region(async () => episodeTable(await outliers, subject.unit, showOnChart)),
    ),
  ];
}

/** The latest history that can be drawn, unless the address asks for some before that. */
function loadedSpan({ start, end, longestSpan }) {
  const asked = instant(address().params.from);
  const from = Math.max(start, asked < end - longestSpan ? asked - longestSpan / 4 : end - longestSpan);
  return { from, to: Math.min(end, from + longestSpan) };
}

function chartSpec({ zone, unit, interval }, samples, forecast, found, windows) {
  const stamps = [...samples.timestamps, ...(forecast?.timestamps ?? [])];
  const past = (values) => values.concat(Array(stamps.length - values.length).fill(null));
  const future = (values) => Array(samples.values.length).fill(null).concat(values);
  const flagged = new Map(found?.outliers.map((outlier) => [outlier.timestamp, outlier]));
  const marks = {
    label: "Outlier",
    values: stamps.map((stamp) => flagged.get(stamp)?.value ?? null),
    colour: "red",
    style: "marks",
    describe: (i) =>
      `${KINDS[flagged.get(stamps[i]).kind]}; expected ${quantity(flagged.get(stamps[i]).expected, unit)}`,
  };
  const band = ({ level, lower, upper }) => ({
    label: `${percent(level)} band`,
    lower: future(lower),
    upper: future(upper),
    colour: "accent",
    opacity: level < 0.9 ? 0.22 : 0.13,
  });
  const window = ({ start, end, kind, note }) => ({
    from: instant(start),
    to: instant(end),
    label: note ?? words(kind),
    colour: "yellow",
  });
  return {
    label: "History and forecast",
    height: 280,
    x: { values: stamps.map(instant), zone },
    y: { format: (value) => quantity(value, unit) },
    lines: [
      { label: "Measured", values: past(samples.values), colour: "measured", style: "thin" },
      ...(forecast ? [{ label: "Forecast mean", values: future(forecast.mean), colour: "accent" }] : []),
      ...(flagged.size ? [marks] : []),
    ],
    bands: forecast?.intervals.map(band),
    rules: forecast
      ? [{ x: instant(forecast.timestamps[0]) - interval / 2, label: "Forecast", colour: "accent" }]
      : [],
    spans: windows.map(window),
  };
}

function episodeTable(found, unit, showOnChart) {
  const { episodes, judged } = found;
  const columns = [
    ["Began", ({ start }) => dateAndTime(start), "text"],
    ["Fault", ({ kind }) => KINDS[kind]],
    ["Severity", ({ severity }) => badge(severity), "wide-only"],
    [
      "Lasted",
      ({ start, end, open }) => duration(instant(end) - instant(start)) + (open ? " so far" : ""),
      "number",
    ],
    ["Worst", ({ worst }) => quantity(worst.value, unit), "number wide-only"],
    ["Expected", ({ worst }) => quantity(worst.expected, unit), "number wide-only"],
    ["", (episode) => button("Show", () => showOnChart(episode), "small"), "number"],
  ];
  const listed = episodes.slice(-EPISODES_LISTED).reverse();
  return [
    listed.length
      ? table(columns, listed, { tall: true })
      : empty("No outliers", `${count(judged, "sample")} had enough history to be judged.`),
    episodes.length > listed.length && small(`The newest ${listed.length} of ${number(episodes.length)}.`),
    caveats(found),
  ];
}
