// A data cell's tab: what its users get, until when, and what to do about it.

import { Plot } from "../../charts/plot.js";
import { NUMBER, PERCENT, chosen } from "../../lib/fields.js";
import { percent, words } from "../../lib/format.js";
import { date, instant } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { HORIZON, runOut } from "../../parts/capacity.js";
import { Filters } from "../../parts/forms.js";
import { Badge, Card, Tile } from "../../parts/layout.js";
import { Caveats, Loaded } from "../../parts/states.js";
import { useAnalysis } from "../element/subject.js";
import { Carriers, CurveChart, Y, targetRule } from "./curve.js";
import { REMEDY_TONES, load, mbps, remedyDetail } from "./remedies.js";

const FIELDS = [
  HORIZON,
  { name: "target", api: "min_throughput_mbps", label: "Target (Mbit/s)", placeholder: "As set", ...NUMBER },
  {
    name: "growth",
    api: "growth_per_year",
    label: "Growth a year (%)",
    placeholder: "As forecast",
    ...PERCENT,
    min: -99,
  },
];

const speedsOf = ({ element, allSeries }) =>
  allSeries.map(({ metric }) => metric).filter((metric) => element.metrics[metric]?.kind === "throughput");

export const hasSpeed = (subject) => subject.element.children === 0 && speedsOf(subject).length > 0;

export function SpeedTab({ subject }) {
  const choice = chosen(FIELDS);
  const speeds = speedsOf(subject);
  const metric = speeds.includes(subject.metric) ? subject.metric : speeds[0];
  const { min_throughput_mbps } = choice.values;
  const plan = useAnalysis(subject, "capacity", { ...choice.values, metric });
  const fitted = useAnalysis(subject, "throughput", { min_throughput_mbps, metric });
  const curves = (data) =>
    html`<${CurveChart} fitted=${data} plan=${plan.data} /><${Carriers} fitted=${data} />`;
  return html`
    <${Card} title="Users' speed" about="In the busiest hour of a week" tools=${plan.data && html`<${Badge} tone=${plan.data.status} />`}>
      <${Filters} choice=${choice} error=${plan.error} />
      <${Loaded} read=${plan} choice=${choice} refused="No plan yet">${(data) => html`<${Figures} plan=${data} metric=${metric} />`}<//>
      <${Caveats} of=${plan.data ?? fitted.data} />
    <//>
    ${fitted.error?.status !== 422 && html`<${Loaded} read=${fitted} isOptional>${curves}<//>`}
    ${plan.data?.weeks.throughput_mbps && html`<${Weeks} plan=${plan.data} zone=${subject.zone} />`}
  `;
}

function Figures({ plan, metric }) {
  if (plan.busy_hour_throughput_mbps == null) return html`<p>${plan.explanation.sentence}</p>`;
  const { when, bounds } = runOut(plan);
  const at = (share) => `at a utilization of ${load(share)}`;
  const chance =
    plan.status === "short" ? null : `A chance of ${load(plan.run_out_chance)} by ${date(plan.covers_until)}`;
  return html`
    <div class="tiles">
      <${Tile} label="Today" value=${mbps(plan.busy_hour_throughput_mbps)} note=${at(plan.busy_hour_utilization)} />
      <${Tile} label="At the horizon" value=${mbps(plan.horizon_throughput_mbps)} note=${at(plan.horizon_utilization)} />
      <${Tile} label="Target" value=${mbps(plan.min_throughput_mbps)} note=${`met up to a utilization of ${load(plan.max_utilization)}`} />
      <${Tile} label="Turns slow" value=${when} note=${[chance, bounds].filter(Boolean).join("; ")} tone=${plan.status} />
      ${plan.remedy && html`<${Tile} label="Remedy" value=${words(plan.remedy)} note=${remedyDetail(plan, metric)} tone=${REMEDY_TONES[plan.remedy]} />`}
    </div>
    <p>${plan.explanation.sentence}</p>
  `;
}

function Weeks({ plan: { weeks, level, min_throughput_mbps: target }, zone }) {
  const [lower, upper] = [weeks.lower_mbps, weeks.upper_mbps];
  return html`
    <${Card} title="The weeks ahead" about="What users will get in each week's busiest hour">
      <${Plot} label="Users' speed in the weeks ahead" x=${{ values: weeks.busy_hour.map(instant), zone }} y=${Y} rules=${targetRule(target)}
        lines=${[{ label: "Expected", values: weeks.throughput_mbps, colour: "accent" }]}
        bands=${[{ label: `${percent(level)} bounds`, lower, upper, colour: "accent", opacity: 0.15 }]} />
    <//>
  `;
}
