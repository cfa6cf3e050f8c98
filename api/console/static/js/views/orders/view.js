// From advice to installed equipment: the order list, the orders, the budget and scenarios.

import { address, link } from "../../lib/routes.js";
import { html } from "../../lib/ui.js";
import { Heading, Tabs } from "../../parts/layout.js";
import { OrderBook } from "./book.js";
import { Budget } from "./budget.js";
import { OrderList } from "./list.js";
import { Scenarios } from "./scenarios.js";

const TABS = [
  ["", "Order list", OrderList, "Which cells need more, how much, and by when"],
  ["book", "Placed orders", OrderBook, "From proposal to installation"],
  ["budget", "Budget", Budget, "The upgrades that save the most traffic for an amount"],
  ["scenarios", "Scenarios", Scenarios, "What a campaign, new growth or a closure would need"],
];

export function OrdersPage({ path: [name] }) {
  const [shown, , Tab, about] = TABS.find(([one]) => one === name) ?? TABS[0];
  const { horizon, under, tag, scenario } = address().params;
  const tabs = TABS.map(([one, title]) => [
    title,
    link(one ? ["orders", one] : ["orders"], { horizon, under, tag, scenario }),
    one === shown,
  ]);
  return html`
    <${Heading} title="Orders" about=${about} />
    <${Tabs} label="Orders" tabs=${tabs} />
    <${Tab} />
  `;
}
