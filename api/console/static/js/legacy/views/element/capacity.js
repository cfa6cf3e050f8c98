// When an element runs out, what to order for it, and what would change that.

import { plot } from "../../charts/plot.js";
import { div, h, small } from "../../lib/dom.js";
import { count, number, percent, quantity, unitName, words } from "../../lib/format.js";
import { date, instant } from "../../lib/time.js";
import { HORIZON, runOut } from "../../parts/capacity.js";
import { NUMBER, WHOLE, choices, shareOrNull, valuesOf } from "../../parts/forms.js";
import { card, facts, tile } from "../../parts/layout.js";
import { caveats, empty, failure, region, sentence } from "../../parts/states.js";

/** `plan` and `faults` are the promises of its capacity reply and of its open incidents. */
export function capacityTiles(plan, faults) {
  // The outlook's card tells why a plan failed.
  return region(() =>
    Promise.all([plan, faults]).then(
      ([reply, open]) => [tiles(reply, open.length > 0), caveats(reply)],
      () => null,
    ),
  );
}

/** While a fault is open, enough channels are no good news, so they are not shown in green. */
function tiles(plan, isAtFault) {
  const { when, bounds } = runOut(plan);
  const transceivers = plan.required_transceivers && `on ${count(plan.required_transceivers, "transceiver")}`;
  const isMuted = plan.no_order_reason || (isAtFault && ["sufficient", "over_built"].includes(plan.status));
  return div(
    "tiles",
    tile(
      "Capacity",
      words(plan.no_order_reason ?? plan.status),
      `takes ${quantity(plan.capacity, plan.unit)}`,
      {
        tone: isMuted ? "cleared" : plan.status,
      },
    ),
    tile("Runs out", when, bounds),
    tile("Busy-hour load", quantity(plan.busy_hour_load, plan.unit), `in the week from ${date(plan.as_of)}`),
    plan.channels != null && [
      tile("Busy-hour loss", percent(plan.loss), `against a target of ${percent(plan.target_loss)}`),
      tile("Channels needed", number(plan.required_channels), transceivers),
    ],
  );
}

export function outlookCard(subject, plan) {
  const tools = h("a", { href: subject.link("plan") }, "What if…");
  return card(
    { title: "Busy-hour outlook", about: "The expected load in each week's busiest hour", tools },
    region(() => plan.then((reply) => outlook(reply, subject.zone), refused)),
  );
}

export function planTab(subject) {
  const { element } = subject;
  const fields = [
    HORIZON,
    {
      name: "assurance",
      label: "Assurance (%)",
      ...NUMBER,
      min: 50,
      max: 99.9,
      hint: "The chance that the channels are enough.",
    },
    { name: "growth", label: "Growth a year (%)", ...NUMBER, min: -99, hint: "In place of the history's." },
    {
      name: "demand_factor",
      label: "Demand factor",
      ...NUMBER,
      placeholder: "1",
      hint: "1.3 if a neighbour closes and adds 30%.",
    },
    ...(subject.hasChannels
      ? [
          { name: "channels", label: "Channels", ...WHOLE, placeholder: element.channels },
          { name: "target", label: "Target loss (%)", ...NUMBER, max: 99.9 },
        ]
      : [{ name: "capacity_limit", label: "Capacity limit", ...NUMBER }]),
  ];
  const options = choices(fields, () => result.reload(), "stack");

  async function load() {
    const { assurance, growth, target, ...others } = valuesOf(options);
    const shares = {
      assurance: shareOrNull(assurance),
      growth_per_year: shareOrNull(growth),
      target_loss: shareOrNull(target),
    };
    const plan = await subject.get("capacity", { ...others, ...shares });
    return [
      tiles(plan, false),
      card({ title: "Advice" }, h("p", null, plan.explanation.sentence), reasons(plan), caveats(plan)),
      card({ title: "Busy-hour outlook" }, outlook(plan, subject.zone)),
    ];
  }

  const result = region(() => load().catch(refused));
  return div("sidebar", card({ title: "What if" }, options, small("Nothing here is stored.")), result);
}

function reasons(plan) {
  const { explanation: parts } = plan;
  const day = (stamp) => stamp && date(stamp);
  const share = (value) => (value == null ? null : percent(value));
  return facts({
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
  });
}

const refused = (error) =>
  error.status === 422 ? empty("No outlook yet", sentence(error.message)) : failure(error);

function outlook(plan, zone) {
  const { weeks, unit, capacity, channels } = plan;
  return plot({
    label: "Busy-hour outlook",
    height: 246,
    x: { values: weeks.start.map(instant), zone },
    y: { label: unitName(unit), floating: true, format: (load) => quantity(load, unit) },
    lines: [{ label: "Expected load", values: weeks.load, colour: "accent" }],
    bands: [{ label: `${percent(plan.level)} band`, ...weeks, colour: "accent", opacity: 0.15 }],
    rules: [
      {
        y: capacity,
        label: channels ? `Capacity of ${count(channels, "channel")}` : "Capacity limit",
        colour: "red",
      },
    ],
  });
}
