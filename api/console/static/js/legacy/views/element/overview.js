// A cell or a group at a glance.

import { heatMap } from "../../charts/heatmap.js";
import { div, h } from "../../lib/dom.js";
import { link } from "../../lib/routes.js";
import { card } from "../../parts/layout.js";
import { mapCard } from "../../parts/sites.js";
import { empty, region } from "../../parts/states.js";
import { tree } from "../../parts/tree.js";
import { capacityTiles, outlookCard } from "./capacity.js";
import { historyCards } from "./history.js";

const HEAT_WEEKS = 8;

/** `faults` is the promise of its open incidents. */
export function overviewTab(subject, { faults }) {
  const lacks = subject.lacksForCapacity;
  const plan = lacks.length ? null : subject.get("capacity");
  const [history, outliers] = historyCards(subject);
  return [
    plan ? capacityTiles(plan, faults) : !subject.series.total && askFor(lacks, subject),
    history,
    subject.element.children > 0 && groupCards(subject),
    div("columns", heatCard(subject), plan && outlookCard(subject, plan)),
    outliers,
  ];
}

export function groupCards({ element: { id }, metric }) {
  const tools = div(
    "row",
    h("a", { href: link([], { under: id }) }, "Its incidents"),
    h("a", { href: link(["orders"], { under: id }) }, "Its orders"),
  );
  return div("columns top-aligned", card({ title: "Below it", tools }, tree(id, metric)), mapCard(id));
}

function askFor(lacks, subject) {
  const settings = h("a", { class: "button small", href: subject.link("settings") }, "Open settings");
  return div("notice", `To say when this element runs out, busyhour needs ${lacks.join(" and ")}.`, settings);
}

function heatCard(subject) {
  return card(
    { title: "Day by hour", about: "The last weeks" },
    region(async () => {
      const hours = await subject.hourly(HEAT_WEEKS);
      return hours?.timestamps.length
        ? heatMap(hours)
        : empty("No hours to show", "Its periods don't fit into an hour.");
    }),
  );
}
