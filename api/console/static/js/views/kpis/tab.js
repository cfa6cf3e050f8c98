// An element's KPIs one below the other, on one time axis and with one pointer.

import { Plot } from "../../charts/plot.js";
import { useGet } from "../../lib/data.js";
import { chosen } from "../../lib/fields.js";
import { words } from "../../lib/format.js";
import { address, link, remember } from "../../lib/routes.js";
import { DAY, HOUR, instant, spanSeconds, utcStamp } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { Button } from "../../parts/controls.js";
import { Filters } from "../../parts/forms.js";
import { Card } from "../../parts/layout.js";
import { Caveats, Loaded } from "../../parts/states.js";
import { inReadingOrder, kpiText, toPercent } from "./values.js";

const AT_FIRST = 12;
const PERIOD = {
  name: "days",
  label: "Period",
  read: Number,
  options: [
    ["7", "7 days"],
    ["2", "2 days"],
    ["28", "28 days"],
    ["91", "13 weeks, by day"],
    ["364", "A year, by day"],
  ],
};

export function KpisTab({ subject }) {
  const { element, allSeries } = subject;
  const { zoom, all } = address().params;
  const choice = chosen([PERIOD]);
  const end = Math.max(...allSeries.map((series) => instant(series.end)));
  const whole = [end - choice.values.days * DAY, end];
  const zoomed = zoom?.split("-").map(Number);
  const range = zoomed?.[0] < zoomed?.[1] ? zoomed : whole;
  const alarms = useGet("alarms", { element: element.id, from: utcStamp(whole[0]), limit: 1000 });
  const kpis = inReadingOrder(allSeries.map((series) => ({ ...element.metrics[series.metric], ...series })));
  const shown = kpis.filter(({ metric }, i) => all || i < AT_FIRST || metric === subject.metric);
  const tools = html`
    <${Filters} choice=${choice} resets=${["zoom"]}>
      ${zoom && html`<${Button} class="small" onClick=${() => remember({ zoom: null })}>Zoom out<//>`}
    <//>
  `;
  const chart = (kpi) =>
    html`<${KpiChart} key=${kpi.metric} ...${{ subject, kpi, whole, range }} alarms=${alarms.data?.items ?? []} />`;
  return html`
    <${Card} title="KPIs" about="Drag across a chart to zoom them all. Alarms are shaded." tools=${tools}>
      <div class="kpi-charts">${shown.map(chart)}</div>
      ${shown.length < kpis.length && html`<div class="row"><${Button} onClick=${() => remember({ all: "true" })}>Show all ${kpis.length}<//></div>`}
    <//>
  `;
}

function KpiChart({ subject, kpi, whole, range, alarms }) {
  const { metric, kind, weight } = kpi;
  const [days, own] = [(whole[1] - whole[0]) / DAY, spanSeconds(kpi.interval)];
  const interval = days > 28 ? "P1D" : days > 2 && own < 900 && HOUR % own === 0 ? "PT1H" : null;
  const query = { metric, from: utcStamp(whole[0]), interval };
  const read = useGet(subject.path("samples"), query, { version: `${subject.version} ${kpi.end}` });
  const about = [kind ? words(kind) : "Not declared", weight && `weighted by ${weight}`]
    .filter(Boolean)
    .join(", ");
  const spans = alarms
    .filter((alarm) => alarm.metric === metric)
    .map(({ start, end }) => ({ from: instant(start), to: end ? instant(end) : whole[1], colour: "red" }));
  const ranking = link(["kpis"], { metric, under: subject.element.id });
  return html`
    <section aria-label=${metric}>
      <div class="row">
        <h3><a href=${link(["elements", subject.element.id], { metric })}>${metric}</a></h3>
        <small>${toPercent(kpi) ? "%" : kpi.unit}${(toPercent(kpi) || kpi.unit) && " · "}${about}</small>
        ${kpi.total && html`<a class="kpi-ranking" href=${ranking}>Worst cells</a>`}
      </div>
      <${Loaded} read=${read} refused="No total">${(samples) => plotted(samples, kpi, subject, range, spans)}<//>
    </section>
  `;
}

function plotted(samples, kpi, { zone, element }, range, spans) {
  if (!samples.values.length) return html`<p class="muted">No samples in this period.</p>`;
  const scale = toPercent(kpi) ?? 1;
  const values = samples.values.map((value) => (value == null ? null : value * scale));
  const isInMbps = kpi.kind === "throughput" && /^(Mbit\/s|Mbps)$/i.test(kpi.unit ?? "Mbps");
  const limit =
    samples.aggregate === "sum" ? null : (kpi.limit ?? (isInMbps ? element.min_throughput_mbps : null));
  return html`
    <${Plot}
      label=${kpi.metric}
      x=${{ values: samples.timestamps.map(instant), zone, range }}
      y=${{ ...axisOf(kpi, values, limit * scale), format: (value) => kpiText(value / scale, kpi) }}
      lines=${[{ label: kpi.metric, values, colour: "accent", style: "thin" }]}
      rules=${limit ? [{ label: `Limit ${kpiText(limit, kpi)}`, y: limit * scale, colour: "orange" }] : []}
      spans=${spans}
      height=${116}
      sync="kpis"
      onZoom=${(from, to) => remember({ zoom: `${Math.round(from)}-${Math.round(to)}` })}
    />
    <${Caveats} of=${samples} />
  `;
}

/** A share that should be 100% hangs from there. All axes are as wide, so that the times line up. */
function axisOf({ kind }, values, limit) {
  if (kind !== "success_rate" && kind !== "availability") return { width: 56 };
  const known = values.filter((value) => value != null);
  const [low, high] = [Math.min(99, limit || 100, ...known), Math.max(100, ...known)];
  const margin = 0.08 * (high - low);
  return { width: 56, range: [Math.max(low - margin, 0), high + margin] };
}
