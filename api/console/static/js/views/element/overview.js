// An element at a glance.

import { heatMap } from "../../charts/heatmap.js";
import { get } from "../../lib/api.js";
import { div, h } from "../../lib/dom.js";
import { alarmTable } from "../../parts/alarms.js";
import { card } from "../../parts/layout.js";
import { empty, region } from "../../parts/states.js";
import { capacityTiles, outlookCard } from "./capacity.js";
import { historyCards } from "./history.js";

const HEAT_WEEKS = 8;

export function overviewTab(subject) {
  const lacks = subject.lacksForCapacity;
  const plan = lacks.length ? null : subject.get("capacity");
  const [history, outliers] = historyCards(subject);
  return [
    plan ? capacityTiles(plan) : askFor(lacks, subject),
    openAlarms(subject),
    history,
    div("columns", heatCard(subject), plan && outlookCard(subject, plan)),
    outliers,
  ];
}

function askFor(lacks, subject) {
  const settings = h("a", { class: "button small", href: subject.link("settings") }, "Open settings");
  return div("notice", `To say when this element runs out, busyhour needs ${lacks.join(" and ")}.`, settings);
}

function openAlarms({ element }) {
  const node = region(async () => {
    const { items } = await get("alarms", { element: element.id, state: "raised" });
    return items.length > 0 && card({ title: "Open alarms" }, alarmTable(items));
  });
  node.classList.add("optional");
  return node;
}

function heatCard(subject) {
  return card(
    { title: "Day by hour", about: `The last ${HEAT_WEEKS} weeks` },
    region(async () => {
      const hours = await subject.hourly(HEAT_WEEKS);
      return hours?.timestamps.length
        ? heatMap(hours)
        : empty("No hours to show", "Its periods don't fit into an hour.");
    }),
  );
}
