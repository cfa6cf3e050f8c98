// The fleet by urgency.

import { get } from "../../lib/api.js";
import { div, h, small } from "../../lib/dom.js";
import { count, number, percent, quantity, words } from "../../lib/format.js";
import { elementLink } from "../../lib/routes.js";
import { date } from "../../lib/time.js";
import { runOut } from "../../parts/capacity.js";
import { badge, card } from "../../parts/layout.js";
import { refitButton } from "../../parts/refit.js";
import { empty } from "../../parts/states.js";
import { paged, table } from "../../parts/table.js";

const COLUMNS = [
  ["Element", subject, "text"],
  ["Status", (site) => badge(site.status)],
  ["Busy hour, of capacity", fullness, "number wide-only"],
  ["Loss", (site) => percent(site.loss), "number wide-only"],
  ["Channels", (site) => number(site.channels), "number wide-only"],
  ["Needed", (site) => number(site.required_channels), "number wide-only"],
  [
    "Runs out",
    (site) => [runOut(site).when, h("small", { class: "wide-only" }, runOut(site).bounds)],
    "number",
  ],
];

export function ranking(tag, status, onrefit) {
  const list = paged((cursor) => get("capacity", { tag, status, cursor, limit: 10 }), show);
  const tools = refitButton(tag, () => (list.restart(), onrefit()));
  const title = status ? `Sites that are ${words(status).toLowerCase()}` : "Nearest to running out";
  return card(
    { title, about: "From each site's last fit. Channels needed are for the next 26 weeks.", tools },
    list,
  );
}

function show({ items, warnings }) {
  const remedy =
    "A site is ranked once it has a unit and channels, or a capacity limit, and has been refitted.";
  if (!items.length) return empty("No sites to rank", remedy);
  // The API's own remedy names routes, so only its first sentence is shown.
  const unranked = warnings.map(({ message }) => small(`${message.split(". ")[0]}. ${remedy}`));
  return [table(COLUMNS, items), unranked];
}

function subject({ element, metric, as_of: asOf, outdated, warning_codes: warnings }) {
  return [
    h("a", { href: elementLink(element, { metric }) }, element),
    small(
      `as of ${date(asOf)}`,
      outdated && ", changed since",
      warnings.length > 0 && ` · ${count(warnings.length, "warning")}`,
    ),
  ];
}

function fullness({ busy_hour_load: load, capacity, unit, status }) {
  const gauge = h("span", { class: `gauge ${status}`, style: { "--share": load / capacity } });
  return div(null, `${number(load)} of ${quantity(capacity, unit)}`, gauge);
}
