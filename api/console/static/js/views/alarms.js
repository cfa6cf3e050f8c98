// Alarms: filter, acknowledge, and jump to the chart.

import { get } from "../lib/api.js";
import { div } from "../lib/dom.js";
import { FAULTS } from "../lib/format.js";
import { alarmTable } from "../parts/alarms.js";
import { choices, valuesOf } from "../parts/forms.js";
import { heading } from "../parts/layout.js";
import { empty, keptFresh } from "../parts/states.js";
import { paged } from "../parts/table.js";

const ANY = { "": "Any" };
const FILTERS = [
  { name: "state", label: "State", options: { raised: "Open", cleared: "Cleared", any: "Any" } },
  {
    name: "severity",
    label: "Severity",
    options: { ...ANY, critical: "Critical", major: "Major", minor: "Minor", warning: "Warning" },
  },
  { name: "kind", label: "Fault", options: { ...ANY, ...FAULTS } },
  { name: "acknowledged", label: "Acknowledged", options: { ...ANY, false: "No", true: "Yes" } },
  { name: "element", label: "Element", placeholder: "Full name" },
  { name: "tag", label: "Tag" },
];

export function alarmsView() {
  const filters = choices(FILTERS, () => list.restart());

  function load(cursor) {
    const { state, ...others } = valuesOf(filters);
    return get("alarms", { ...others, state: state === "any" ? null : state, cursor, limit: 50 });
  }

  const nothing = () =>
    empty(
      "No alarms match",
      "Only live samples raise alarms. Outliers in older history are on each element's chart.",
    );
  const list = keptFresh(paged(load, ({ items }) => (items.length ? alarmTable(items) : nothing())));
  return [heading("Alarms", "The newest first, each on its element's clock"), div("card", filters, list)];
}
