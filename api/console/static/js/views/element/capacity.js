// When an element runs out. `plan` is the promise of its capacity reply.

import { plot } from "../../charts/plot.js";
import { div } from "../../lib/dom.js";
import { count, number, percent, quantity, unitName, words } from "../../lib/format.js";
import { date, instant } from "../../lib/time.js";
import { runOut } from "../../parts/capacity.js";
import { card, tile } from "../../parts/layout.js";
import { caveats, empty, failure, region, sentence } from "../../parts/states.js";

export function capacityTiles(plan) {
  // The outlook's card tells why a plan failed.
  return region(() =>
    plan.then(
      (reply) => [tiles(reply), caveats(reply)],
      () => null,
    ),
  );
}

function tiles(plan) {
  const { when, bounds } = runOut(plan);
  const transceivers =
    plan.required_transceivers && `, on ${count(plan.required_transceivers, "transceiver")}`;
  return div(
    "tiles",
    tile("Status", words(plan.status), `capacity is ${quantity(plan.capacity, plan.unit)}`, {
      tone: plan.status,
    }),
    tile("Runs out", when, bounds),
    tile("Busy-hour load", quantity(plan.busy_hour_load, plan.unit), `in the week from ${date(plan.as_of)}`),
    plan.channels != null && [
      tile("Busy-hour loss", percent(plan.loss), `against a target of ${percent(plan.target_loss)}`),
      tile("Channels needed", number(plan.required_channels), `for 26 weeks${transceivers ?? ""}`),
    ],
  );
}

export function outlookCard({ zone }, plan) {
  const about = "The expected load in each week's busiest hour";
  const refused = (error) =>
    error.status === 422 ? empty("No outlook yet", sentence(error.message)) : failure(error);
  return card(
    { title: "Busy-hour outlook", about },
    region(() => plan.then((reply) => outlook(reply, zone), refused)),
  );
}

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
