// The pages, by the first segment of their address.

import { CalculatorPage } from "./calculator/view.js";
import { ElementPage } from "./element/view.js";
import { ImportPage } from "./import/view.js";
import { AlarmsPage } from "./incidents/alarms.js";
import { IncidentsPage } from "./incidents/view.js";
import { WindowsPage } from "./incidents/windows.js";
import { WorstCellsPage } from "./kpis/worst.js";
import { NetworkPage } from "./network/view.js";
import { OrdersPage } from "./orders/view.js";
import { CongestionPage } from "./throughput/congestion.js";

/** `Page` gets the rest of the address as `path`. One that is `below` another has no link at the top. */
export const PAGES = new Map([
  ["", { title: "Incidents", Page: IncidentsPage }],
  ["alarms", { title: "Alarms", Page: AlarmsPage, below: "" }],
  ["windows", { title: "Maintenance windows", Page: WindowsPage, below: "" }],
  ["network", { title: "Network", Page: NetworkPage }],
  ["elements", { Page: ElementPage, below: "network" }],
  ["kpis", { title: "Worst cells", Page: WorstCellsPage }],
  ["congestion", { title: "Congestion", Page: CongestionPage }],
  ["orders", { title: "Orders", Page: OrdersPage }],
  ["import", { title: "Import", Page: ImportPage }],
  ["calculator", { title: "Calculator", Page: CalculatorPage }],
]);
