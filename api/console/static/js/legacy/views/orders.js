// The order list: what to buy for a horizon and a part of the network, and by when.

import { get } from "../lib/api.js";
import { div, fill, h, small } from "../lib/dom.js";
import { count, number, percent, words } from "../lib/format.js";
import { elementLink } from "../lib/routes.js";
import { date } from "../lib/time.js";
import { HORIZON } from "../parts/capacity.js";
import { downloadButton } from "../parts/download.js";
import { choices, groupField, valuesOf } from "../parts/forms.js";
import { badge, card, heading, tile } from "../parts/layout.js";
import { refitButton } from "../parts/refit.js";
import { empty } from "../parts/states.js";
import { paged, table } from "../parts/table.js";

const SHOWN = {
  orders: "Orders",
  all: "All cells",
  short: "Short now",
  running_out: "Running out",
  over_built: "Over-built",
};
const REMEDY =
  "A cell is listed once it has a unit and channels, or a capacity limit, and has been refitted.";

const COLUMNS = [
  ["Cell", subject, "text"],
  ["Status", status],
  ["Channels", (line) => change(line.channels, line.required_channels), "number"],
  ["Transceivers", (line) => change(line.transceivers, line.required_transceivers), "number wide-only"],
  ["Chance to run out", (line) => percent(line.run_out_chance), "number wide-only"],
  ["Order by", orderBy, "number"],
];

export function ordersView() {
  const fields = [
    HORIZON,
    groupField(),
    { name: "tag", label: "Tag" },
    { name: "metric", label: "Metric", placeholder: "traffic" },
    { name: "show", label: "Show", options: SHOWN },
  ];
  const filters = choices(fields, () => list.restart());
  const totals = div("stack");

  function query() {
    const { show, ...part } = valuesOf(filters);
    return {
      ...part,
      orders_only: show === "orders" || null,
      status: ["orders", "all"].includes(show) ? null : show,
    };
  }

  function show(page) {
    fill(totals, totalTiles(page));
    const isPlanned = Object.values(page.counts).some(Boolean);
    const nothing = isPlanned
      ? empty("Nothing to show", "No cell of this part needs that.")
      : empty("No figures yet", REMEDY);
    // The API's own remedies name routes, so only the first sentence of each warning is shown.
    const warnings = page.warnings.map(({ message }) =>
      small(`${message.split(". ")[0].replace(/\.$/, "")}.`),
    );
    return [page.items.length ? div("orders", table(COLUMNS, page.items)) : nothing, warnings];
  }

  const list = paged((cursor) => get("capacity", { ...query(), cursor, limit: 25 }), show);
  const save = (label, format) =>
    downloadButton(label, "capacity", () => ({ ...query(), format }), `orders.${format}`);
  const part = () => ({ under: query().under || null, tag: query().tag || null });
  const tools = div(
    "row",
    refitButton(part, list.restart),
    save("Export CSV", "csv"),
    save("Export Excel", "xlsx"),
  );
  return [
    heading("Orders", "From each cell's last refit"),
    filters,
    totals,
    card({ title: "Order list", about: "The most urgent first", tools }, list),
  ];
}

function totalTiles({ totals, counts }) {
  return div(
    "tiles",
    tile("Cells to expand", number(totals.orders), `${number(counts.short)} short already`, {
      tone: totals.orders > 0 && (counts.short ? "short" : "running_out"),
    }),
    tile("Channels to add", number(totals.channels_to_add)),
    tile("Transceivers to add", number(totals.transceivers_to_add)),
    tile(
      "Transceivers to free",
      number(totals.transceivers_to_free),
      `${count(totals.channels_to_free, "channel")} to spare`,
    ),
  );
}

function subject({ element, metric, parent, explanation, as_of: asOf, outdated, warning_codes: warnings }) {
  const state = [
    parent,
    `as of ${date(asOf)}${outdated ? ", changed since" : ""}`,
    warnings.length && count(warnings.length, "warning"),
  ];
  return [
    div(
      "row",
      h("a", { href: elementLink(element, { metric }) }, element),
      small(state.filter(Boolean).join(" · ")),
    ),
    explanation && h("p", null, explanation.sentence),
  ];
}

function status(line) {
  return line.no_order_reason ? badge("cleared", words(line.no_order_reason)) : badge(line.status);
}

function change(installed, required) {
  return installed == null || required == null ? null : `${number(installed)} → ${number(required)}`;
}

function orderBy({ order_by: day, needed_by: needed, status }) {
  if (!day) return null;
  return [
    Date.parse(day) <= Date.now() ? "Now" : date(day),
    small(status === "short" ? "short already" : `needed ${date(needed)}`),
  ];
}
