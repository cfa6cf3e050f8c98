// Alarms one by one: filter, acknowledge, and jump to the chart.

import { get } from "../../lib/api.js";
import { div, h } from "../../lib/dom.js";
import { address, link } from "../../lib/routes.js";
import { alarmTable } from "../../parts/alarms.js";
import { choices } from "../../parts/forms.js";
import { heading } from "../../parts/layout.js";
import { empty, keptFresh } from "../../parts/states.js";
import { paged } from "../../parts/table.js";
import { faultFilters, faultQuery } from "./filters.js";

export function alarmsView() {
  const { incident } = address().params;
  const filters = choices(faultFilters(), () => list.restart());
  const load = (cursor) => get("alarms", { ...faultQuery(filters), incident, cursor, limit: 50 });
  const nothing = () =>
    empty(
      "No alarms match",
      "Only live samples raise alarms. Outliers in older history are on each element's chart.",
    );
  const list = keptFresh(paged(load, ({ items }) => (items.length ? alarmTable(items) : nothing())));
  const about = `${incident ? `Of incident ${incident}, the` : "The"} newest first, each on its element's clock`;
  return [heading("Alarms", about, h("a", { href: link([]) }, "Incidents")), div("card", filters, list)];
}
