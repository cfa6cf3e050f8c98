// The worst cells or groups by one KPI, with their other KPIs beside it.

import { Sparkline } from "../../charts/sparkline.js";
import { useData, useGet } from "../../lib/data.js";
import { NUMBER, TAG, UNDER, chosen } from "../../lib/fields.js";
import { number, percent, words } from "../../lib/format.js";
import { elementLink, link } from "../../lib/routes.js";
import { DAY, date, instant, utcStamp } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { Download } from "../../parts/download.js";
import { Filters } from "../../parts/forms.js";
import { Heading } from "../../parts/layout.js";
import { Caveats, Empty, Loaded } from "../../parts/states.js";
import { Pager, Table, pageCursor } from "../../parts/table.js";
import { inReadingOrder, kpiText } from "./values.js";

const [ROWS, BESIDE] = [20, 7];
const FIRST_CHOICES = ["failure_rate", "success_rate", "throughput", "utilization", "availability"];
const PERIODS = [
  ["7", "Last 7 days"],
  ["1", "Last whole day"],
  ["28", "Last 28 days"],
  ["latest", "Last 24 hours"],
  ["dates", "Dates…"],
];

export function WorstCellsPage() {
  const catalogue = useGet("kpis/metrics");
  const about = "Rates are weighted by their attempts, and throughput by its volume";
  const none = html`<${Empty} title="No samples yet" action=${["Import an export", link(["import"])]} />`;
  return html`
    <${Heading} title="Worst cells" about=${about} />
    <div class="card">
      <${Loaded} read=${catalogue}>${(data) => (data.items.length ? html`<${Ranking} ...${data} />` : none)}<//>
    </div>
  `;
}

function fieldsFor(kpis, kinds) {
  const first = FIRST_CHOICES.map((kind) => kpis.find((kpi) => kpi.kind === kind)).find(Boolean) ?? kpis[0];
  const day = { type: "date", when: ({ period }) => period === "dates" };
  const isWeighted = ({ metric }) => Boolean(kpis.find((kpi) => kpi.metric === metric).weight);
  return [
    { name: "metric", label: "KPI", value: first.metric, options: kpis.map(({ metric }) => [metric]) },
    { name: "order", label: "First", options: { worst: "The worst", best: "The best" } },
    { name: "kind", label: "List", options: [["", "Cells"], ...kinds.map((kind) => [kind, words(kind)])] },
    { name: "period", label: "Period", options: PERIODS },
    { name: "from", label: "First day", ...day },
    { name: "last", api: "to", label: "Last day", ...day, read: (text) => daysAfter(text, 1) },
    { name: "busy_hour", label: "Hours", options: { "": "All", true: "Busy hour" } },
    UNDER,
    TAG,
    { name: "min_weight", label: "Least attempts or volume", ...NUMBER, when: isWeighted },
  ];
}

const daysAfter = (day, days) => utcStamp(instant(`${day}T00:00Z`) + days * DAY).slice(0, 10);

/** It ends with the KPI's latest sample. Dates have no offset, so each cell reads them on its own clock. */
function rangeOf(period, { end }) {
  if (period === "latest") return { from: utcStamp(instant(end) - DAY), to: end };
  return period === "dates" ? {} : { from: daysAfter(end.slice(0, 10), -period), to: end.slice(0, 10) };
}

function Ranking({ items, kinds }) {
  const kpis = inReadingOrder(items);
  const choice = chosen(fieldsFor(kpis, kinds));
  const { period, ...asked } = choice.values;
  const kpi = kpis.find(({ metric }) => metric === asked.metric);
  const query = { ...asked, ...rangeOf(period, kpi) };
  const others = kpis
    .filter((other) => other.kind && other !== kpi && other.metric !== kpi.weight)
    .slice(0, BESIDE);
  const cursor = pageCursor();
  const load = choice.isValid
    ? (get) =>
        ranked(
          get,
          query,
          cursor,
          others.map(({ metric }) => metric),
        )
    : null;
  const read = useData(load, [query, cursor], { version: JSON.stringify(items) });
  const file = (format, label) =>
    html`<${Download} path="kpis" query=${{ ...query, format }} fileName=${`kpis.${format}`}>${label}<//>`;
  return html`
    <div class="stack">
      <${Filters} choice=${choice} error=${read.error} />
      <${Loaded} read=${read} choice=${choice}>${(data) => html`<${Ranks} ...${data} kpis=${kpis} />`}<//>
      <div class="row kpi-tools">
        ${read.data?.total > 0 && html`<div class="row">${file("xlsx", "Excel")}${file("csv", "CSV")}</div>`}
        <${Pager} read=${read} />
      </div>
    </div>
  `;
}

/** A page of the ranking, with the same elements' other KPIs and their days. */
async function ranked(get, query, cursor, otherMetrics) {
  const list = await get("kpis", { ...query, cursor, limit: ROWS });
  const element = list.items.map((row) => row.element);
  const { from, to, tag, metric } = query;
  const same = { from, to, tag, element, busy_hour: list.busy_hour_metric, limit: 10_000 };
  const more = (options, isWanted) =>
    element.length && isWanted ? get("kpis", { ...same, ...options }).catch(withoutSamples) : { items: [] };
  const [beside, daily] = await Promise.all([
    more({ metric: otherMetrics }, otherMetrics.length),
    more({ metric, interval: "P1D" }, !(instant(to) - instant(from) <= DAY)),
  ]);
  return { ...list, query, beside: beside.items, daily: daily.items };
}

function withoutSamples(problem) {
  if (problem.status !== 404) throw problem;
  return { items: [] };
}

function Ranks({ items, total, query, beside, daily, kpis, ...reply }) {
  if (!items.length)
    return html`<${Caveats} of=${reply} /><${Empty} title="Nothing to rank">Try another period, KPI or group.<//>`;
  const kpi = kpis.find(({ metric }) => metric === query.metric) ?? {};
  const of = (rows, { element }) => rows.filter((row) => row.element === element);
  const text = (row, { kind }) => row && kpiText(row.value, { kind, unit: row.unit });
  const other = (shown) => [
    shown.metric,
    (row) =>
      text(
        of(beside, row).find(({ metric }) => metric === shown.metric),
        shown,
      ),
    "number wide-only",
  ];
  const trend = (row) => html`<${Sparkline} values=${trendOf(of(daily, row), kpi)} />`;
  const columns = [
    [
      words(query.kind ?? "cell"),
      (row) =>
        html`<a href=${elementLink(row.element, { tab: "kpis", metric: row.metric })}>${row.element}</a>`,
      "text",
    ],
    [query.metric, (row) => html`<strong>${text(row, kpi)}</strong>${coverageNote(row)}`, "number"],
    ...(daily.length ? [["By day", trend, "wide-only"]] : []),
    ...(kpi.weight ? [[kpi.weight, (row) => number(row.weight), "number wide-only"]] : []),
    ...kpis.filter(({ metric }) => beside.some((row) => row.metric === metric)).map(other),
  ];
  return html`
    <div class="stack kpi-ranks">
      <p class="muted">${caption(total, query, reply.busy_hour_metric)}</p>
      <${Caveats} of=${reply} />
      <${Table} columns=${columns} rows=${items} rowKey=${(row) => row.element} />
    </div>
  `;
}

/** Days between 98% and 100% would be a flat line, so what should be high starts at its lowest. */
function trendOf(days, { kind }) {
  const values = days.map(({ value }) => value);
  const isNearlyFull = kind === "success_rate" || kind === "availability";
  const floor = isNearlyFull ? 0.995 * Math.min(...values.filter((value) => value != null)) : 0;
  return values.map((value) => (value == null ? null : value - floor));
}

const coverageNote = ({ coverage }) => coverage < 1 && html`<small>${percent(coverage)} reported</small>`;

function caption(total, { from, to }, busyHourMetric) {
  const days = [
    from ? date(from) : "the first sample",
    to ? date(daysAfter(to.slice(0, 10), -1)) : "the last sample",
  ];
  const range = to?.length > 10 ? "over the last 24 hours of samples" : `from ${days.join(" to ")}`;
  const hours = busyHourMetric ? `, in each day's hour of highest ${busyHourMetric}` : "";
  return `${number(total)} ranked ${range}${hours}.`;
}
