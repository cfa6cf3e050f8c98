// What the Orders pages share: the words for capacity, the choice of a scenario, and proposing.

import { post } from "../../lib/api.js";
import { useAction, useGet } from "../../lib/data.js";
import { count, number } from "../../lib/format.js";
import { address, link } from "../../lib/routes.js";
import { html, useState } from "../../lib/ui.js";
import { Button, confirmed } from "../../parts/controls.js";
import { Failure } from "../../parts/states.js";

export const STATE_TONES = {
  proposed: "cleared",
  approved: "found",
  ordered: "found",
  installed: "sufficient",
  cancelled: "cleared",
};

export const total = ({ channels, bandwidth_mhz: bandwidth }) =>
  channels == null ? `${number(bandwidth)} MHz` : count(channels, "channel");

/** The one in the address is on offer before the list has come, so that the base is never shown in its place. */
export function useScenarioField() {
  const { scenario } = address().params;
  const stored = useGet("scenarios", { limit: 1000 }).data?.items ?? [];
  const options = new Map([["", "None"], ...(scenario ? [[scenario, `Scenario ${scenario}`]] : [])]);
  for (const { id, name } of stored) options.set(String(id), name);
  return { name: "scenario", label: "Scenario", options: [...options] };
}

/** Proposes `orders` after asking. A cell that has an open order for as much is left out. */
export function Propose({ orders, onDone, children }) {
  const { run, isBusy, error } = useAction();
  const [made, setMade] = useState(null);

  async function propose() {
    const cost = orders.reduce((sum, order) => sum + (order.cost ?? 0), 0);
    const unpriced = orders.filter((order) => order.cost == null).length;
    const price =
      unpriced === orders.length
        ? ""
        : ` They cost ${number(cost)}${unpriced ? `, besides ${unpriced} without a price` : ""}.`;
    const body = `They count in the plans once they are approved.${price}`;
    if (!(await confirmed({ title: `Propose ${count(orders.length, "order")}?`, body, verb: "Propose" })))
      return;
    await run(async () => {
      setMade(await post("orders/batch", { orders, skip_open: true }));
      onDone?.();
    });
  }

  const skipped = made?.skipped.length ? `; ${count(made.skipped.length, "cell")} had one already` : "";
  return html`
    <div class="row">
      <${Button} class="small primary" disabled=${!orders.length} isBusy=${isBusy} onClick=${propose}>${children}<//>
      <small role="status">${made && html`<a href=${link(["orders", "book"], { state: "proposed" })}>${count(made.items.length, "order")} proposed</a>${skipped}`}</small>
      <${Failure} error=${error} />
    </div>
  `;
}
