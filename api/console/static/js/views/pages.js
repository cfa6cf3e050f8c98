// The pages, by the first segment of their address.

import { legacy } from "../legacy/main.js";
import { calculatorView } from "../legacy/views/calculator/view.js";
import { elementView } from "../legacy/views/element/view.js";
import { importView } from "../legacy/views/import/view.js";
import { incidentsView } from "../legacy/views/incidents/view.js";
import { networkView } from "../legacy/views/network/view.js";
import { ordersView } from "../legacy/views/orders.js";
import { AlarmsPage } from "./incidents/alarms.js";

/** `Page` gets the rest of the address as `path`. One that is `below` another has no link at the top. */
export const PAGES = new Map([
  ["", { title: "Incidents", Page: legacy(incidentsView) }],
  ["alarms", { title: "Alarms", Page: AlarmsPage, below: "" }],
  ["network", { title: "Network", Page: legacy(networkView) }],
  ["elements", { Page: legacy(elementView), below: "network" }],
  ["orders", { title: "Orders", Page: legacy(ordersView) }],
  ["import", { title: "Import", Page: legacy(importView) }],
  ["calculator", { title: "Calculator", Page: legacy(calculatorView) }],
]);
