// What the congestion list and a data cell's plan share.

import { number, percent, quantity, words } from "../../lib/format.js";
import { elementLink } from "../../lib/routes.js";
import { html } from "../../lib/ui.js";
import { Badge } from "../../parts/layout.js";

/** The tone of each remedy, the dearest first. */
export const REMEDY_TONES = { new_site: "critical", upgrade: "major", optimize: "minor", rebalance: "found" };

export const CAUSES = { load: "Too much load", radio: "Slow while lightly loaded" };

const roughly = (value) => (value == null ? null : Number(value.toPrecision(value < 10 ? 2 : 3)));
export const mbps = (speed) => quantity(roughly(speed), "Mbit/s");
export const load = (share) => percent(share == null ? null : Math.round(100 * share) / 100);

export const CellLink = ({ id, metric }) =>
  html`<a href=${elementLink(id, { tab: metric ? "speed" : undefined, metric })}>${id}</a>`;

/** The remedy `of` a plan or of a congested cell, and how much of it. */
export const Remedy = ({ of, metric }) => html`
  <${Badge} tone=${REMEDY_TONES[of.remedy]}>${words(of.remedy)}<//>
  <small>${remedyDetail(of, metric)}</small>
`;

export function remedyDetail(advice, metric) {
  const { remedy, rebalance_to: taker, rebalance_share: share, bandwidth_to_add_mhz: added } = advice;
  if (remedy === "optimize") return "Check coverage and interference";
  if (remedy === "rebalance")
    return html`${Math.ceil(100 * share)}% of its traffic to <${CellLink} id=${taker} metric=${metric} />`;
  if (added === 0) return "Enough is on order";
  return added
    ? `${number(added)} MHz more`
    : `${Math.ceil(100 * advice.bandwidth_factor) - 100}% more bandwidth`;
}
