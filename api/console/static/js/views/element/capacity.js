// When an element runs out, what to order for it, and what would change that.

import { Plot } from "../../charts/plot.js";
import { NUMBER, PERCENT, WHOLE, chosen } from "../../lib/fields.js";
import { count, number, percent, quantity, unitName, words } from "../../lib/format.js";
import { date, instant } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { HORIZON, runOut } from "../../parts/capacity.js";
import { Filters } from "../../parts/forms.js";
import { Card, Facts, Tile } from "../../parts/layout.js";
import { Caveats, Loaded } from "../../parts/states.js";
import { useScenarioField } from "../orders/terms.js";
import { useAnalysis } from "./subject.js";

const WHAT_IF = [
  HORIZON,
  {
    name: "assurance",
    label: "Assurance (%)",
    ...PERCENT,
    min: 50,
    max: 99.9,
    hint: "The chance that the channels are enough.",
  },
  {
    name: "growth",
    api: "growth_per_year",
    label: "Growth a year (%)",
    ...PERCENT,
    min: -99,
    hint: "In place of the history's.",
  },
  {
    name: "demand_factor",
    label: "Demand factor",
    ...NUMBER,
    placeholder: "1",
    hint: "1.3 if a neighbour closes and adds 30%.",
  },
];

const busiest = (plan) => (plan?.busiest_period === "day" ? "Busiest-day" : "Busy-hour");
export const outlookTitle = (plan) => `${busiest(plan)} outlook`;

/** While a fault is open, enough channels are no good news, so they are not shown in green. */
export function CapacityTiles({ plan, isAtFault }) {
  const { when, bounds } = runOut(plan);
  const { status, no_order_reason: reason, unit, required_transceivers: transceivers } = plan;
  const isMuted = reason || (isAtFault && ["sufficient", "over_built"].includes(status));
  const needed = [
    plan.covers_until && `until ${date(plan.covers_until)}`,
    transceivers && `on ${count(transceivers, "transceiver")}`,
  ];
  return html`
    <div class="tiles">
      <${Tile} label="Capacity" value=${words(reason ?? status)} note="takes ${quantity(plan.capacity, unit)}" tone=${isMuted ? "cleared" : status} />
      <${Tile} label="Runs out" value=${when} note=${bounds} />
      <${Tile} label="${busiest(plan)} load" value=${quantity(plan.busy_hour_load, unit)} note="in the week from ${date(plan.as_of)}" />
      ${
        plan.channels != null &&
        html`
        <${Tile} label="Busy-hour loss" value=${percent(plan.loss)} note="against a target of ${percent(plan.target_loss)}" />
        <${Tile} label="Channels needed" value=${number(plan.required_channels)} note=${needed.filter(Boolean).join(", ")} />
      `
      }
      ${plan.on_order > 0 && html`<${Tile} label="On order" value=${count(plan.on_order, "channel")} note="${number(plan.channels_to_add ?? 0)} more to add" />`}
    </div>
  `;
}

export function PlanTab({ subject }) {
  const equipment = subject.hasChannels
    ? [
        { name: "channels", label: "Channels", ...WHOLE, placeholder: subject.element.channels },
        { name: "target", api: "target_loss", label: "Target loss (%)", ...PERCENT, max: 99.9 },
      ]
    : [{ name: "capacity_limit", label: "Capacity limit", ...NUMBER }];
  const choice = chosen([...WHAT_IF, ...equipment, useScenarioField()]);
  const read = useAnalysis(subject, "capacity", choice.isValid ? choice.values : null);
  const advice = (plan) => html`
    <${CapacityTiles} plan=${plan} />
    <${Card} title="Advice"><p>${plan.explanation.sentence}</p><${Facts} of=${reasons(plan)} /><${Caveats} of=${plan} /><//>
    <${Card} title=${outlookTitle(plan)}><${Outlook} plan=${plan} zone=${subject.zone} /><//>
  `;
  return html`
    <div class="sidebar">
      <${Card} title="What if"><${Filters} class="stack" choice=${choice} error=${read.error} /><small>Nothing here is stored.</small><//>
      <${Loaded} read=${read} choice=${choice} refused="No outlook yet">${advice}<//>
    </div>
  `;
}

function reasons(plan) {
  const { explanation: parts } = plan;
  const day = (stamp) => stamp && date(stamp);
  const share = (value) => (value == null ? null : percent(value));
  return {
    "Channels for today": parts.channels_for_today,
    "For growth": parts.channels_for_growth,
    "For uncertainty": parts.channels_for_uncertainty,
    Assurance: share(plan.assurance),
    "Chance to run out": share(plan.run_out_chance),
    "Growth a year": share(plan.growth_per_year),
    "Growth borrowed from": plan.group,
    "Needed by": day(plan.needed_by),
    "Order by": day(plan.order_by),
    "Measured loss": share(plan.measured_loss),
    "Modelled loss then": share(plan.modelled_loss),
  };
}

/** The weeks that were measured, then those ahead. Capacity is a line of its own where it changes. */
export function Outlook({ plan, zone }) {
  const { weeks, unit, capacity, channels, past_weeks: past } = plan;
  const ahead = (values) => [...past.start.map(() => null), ...values];
  const changes = weeks.capacity.some((later) => later !== capacity);
  const limit = {
    y: capacity,
    label: channels ? `Capacity of ${count(channels, "channel")}` : "Capacity limit",
    colour: "red",
  };
  const lines = [
    past.start.length > 0 && {
      label: "Measured",
      values: [...past.load, ...weeks.start.map(() => null)],
      colour: "measured",
      style: "thin",
    },
    { label: "Expected load", values: ahead(weeks.load), colour: "accent" },
    changes && { label: "Capacity", values: ahead(weeks.capacity), colour: "red", style: "steps" },
  ];
  return html`
    <${Plot}
      label=${outlookTitle(plan)}
      height=${246}
      x=${{ values: [...past.start, ...weeks.start].map(instant), zone }}
      y=${{ label: unitName(unit), floating: true, format: (load) => quantity(load, unit) }}
      lines=${lines.filter(Boolean)}
      bands=${[{ label: `${percent(plan.level)} band`, lower: ahead(weeks.lower), upper: ahead(weeks.upper), colour: "accent", opacity: 0.15 }]}
      rules=${changes ? [] : [limit]}
    />
  `;
}
