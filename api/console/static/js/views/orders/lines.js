// The columns of the order list.

import { count, number, percent, words } from "../../lib/format.js";
import { elementLink, link } from "../../lib/routes.js";
import { date } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { Badge } from "../../parts/layout.js";
import { Remedy } from "../throughput/remedies.js";
import { STATE_TONES, total } from "./terms.js";

const FLAGS = { order_late: "Order late", order_too_small: "Order too small" };

export const lineKey = ({ element, metric }) => JSON.stringify([element, metric]);

export function lineColumns({ items, horizon }, selection) {
  const offered = items.filter((line) => line.proposal);
  const box = (label, lines) =>
    lines.length
      ? html`<input type="checkbox" aria-label=${label} checked=${lines.every(selection.has)} onChange=${({ target }) => selection.set(lines, target.checked)} />`
      : "";
  return [
    [
      box("Select all on this page", offered),
      (line) => box(`Select ${line.element}`, line.proposal ? [line] : []),
      "tick",
    ],
    ["Cell", (line) => subject(line, horizon), "text subject"],
    ["Status", status],
    ["To add", toAdd, "number"],
    ["Cost", cost, "number wide-only"],
    ["Chance", (line) => percent(line.run_out_chance), "number wide-only"],
    ["Order by", orderBy, "number"],
  ];
}

function subject(line, horizon) {
  const { element, metric, parent, explanation, as_of: asOf, outdated, warning_codes: codes, orders } = line;
  const facts = [
    parent,
    `as of ${date(asOf)}${outdated ? ", changed since" : ""}`,
    codes.length && count(codes.length, "warning"),
  ];
  const book = link(["orders", "book"], { under: element });
  return html`
    <div class="row">
      <a class="cell" href=${elementLink(element, { metric, horizon })}>${element}</a>
      <small>${facts.filter(Boolean).join(" · ")}</small>
    </div>
    ${explanation && html`<p>${explanation.sentence}</p>`}
    ${
      orders.length > 0 &&
      html`
        <div class="row placed">
          ${orders.map((order) => html`<a key=${order.id} href=${book}><${Badge} tone=${STATE_TONES[order.state]}>${words(order.state)}: ${total(order)} by ${date(order.due)}<//></a>`)}
          ${codes.map((code) => FLAGS[code] && html`<${Badge} key=${code} tone="short">${FLAGS[code]}<//>`)}
        </div>
      `
    }
  `;
}

function status({ status: own, no_order_reason: reason, base }) {
  return html`
    ${reason ? html`<${Badge} tone="cleared">${words(reason)}<//>` : html`<${Badge} tone=${own} />`}
    ${base && base.status !== own && html`<small>${words(base.status)} without it</small>`}
  `;
}

function amount({ channels_to_add: channels, bandwidth_to_add_mhz: bandwidth }) {
  return channels ? count(channels, "channel") : bandwidth ? `${number(bandwidth)} MHz` : null;
}

function toAdd(line) {
  const { base, remedy, transceivers_to_add: transceivers, channels_to_free: spare } = line;
  const own = amount(line) ?? (spare ? `Free ${count(spare, "channel")}` : null);
  if (remedy && !own) return html`<${Remedy} of=${line} metric=${line.metric} />`;
  const without = base && amount(base) !== amount(line) && `${amount(base) ?? "nothing"} without it`;
  const note = without || (transceivers > 0 && count(transceivers, "transceiver"));
  return own || note ? html`${own || "Nothing"}${note && html`<small>${note}</small>`}` : null;
}

function cost({ cost: price, upgrades }) {
  const bought = upgrades.map((one) => `${one.count} × ${one.upgrade}`).join(", ");
  return price == null ? null : html`${number(price)}<small>${bought}</small>`;
}

function orderBy(line) {
  const { order_by: day, needed_by: needed } = line;
  if (!day) return null;
  const when =
    line.on_order && !amount(line) ? "On order" : Date.parse(day) <= Date.now() ? "Now" : date(day);
  return html`${when}<small>${line.status === "short" ? "short already" : `needed ${date(needed)}`}</small>`;
}
