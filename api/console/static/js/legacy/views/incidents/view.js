// Incidents, the worst first.

import { get } from "../../lib/api.js";
import { div, h } from "../../lib/dom.js";
import { link } from "../../lib/routes.js";
import { choices } from "../../parts/forms.js";
import { incidentPanel } from "../../parts/incidents.js";
import { heading } from "../../parts/layout.js";
import { empty, keptFresh } from "../../parts/states.js";
import { paged } from "../../parts/table.js";
import { faultFilters, faultQuery } from "./filters.js";

export function incidentsView() {
  const filters = choices(faultFilters(), () => list.restart());

  function load(cursor) {
    const query = faultQuery(filters);
    return get("incidents", {
      ...query,
      order: query.state === "raised" ? "worst" : "newest",
      cursor,
      limit: 20,
    });
  }

  function nothing() {
    const { state, ...narrowed } = faultQuery(filters);
    return state === "raised" && !Object.values(narrowed).some(Boolean)
      ? empty("No open incidents", "Faults appear here as live samples arrive.", [
          "Go to the network",
          link(["network"]),
        ])
      : empty("No incidents match");
  }

  const list = keptFresh(
    paged(load, ({ items }) => (items.length ? items.map(incidentPanel) : div("card", nothing()))),
  );
  return [
    heading(
      "Incidents",
      "One for each cause, the worst open ones first",
      h("a", { href: link(["alarms"]) }, "All alarms"),
    ),
    filters,
    list,
  ];
}
