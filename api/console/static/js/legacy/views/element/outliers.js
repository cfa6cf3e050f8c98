// The episodes of outliers in an element's history.

import { button, h, small } from "../../lib/dom.js";
import { FAULTS, count, number, quantity } from "../../lib/format.js";
import { dateAndTime, duration, instant } from "../../lib/time.js";
import { badge, card } from "../../parts/layout.js";
import { caveats, empty, region } from "../../parts/states.js";
import { table } from "../../parts/table.js";

const MOST_LISTED = 200;

/** `found` is the promise of the API's reply. */
export function outliersCard(found, unit, showOnChart) {
  const columns = [
    ["Began", ({ start }) => dateAndTime(start), "text"],
    ["Fault", ({ kind, reason }) => [FAULTS[kind], h("small", { class: "wide-only" }, reason)], "text"],
    ["Severity", ({ severity }) => badge(severity), "wide-only"],
    ["Lasted", lasted, "number"],
    ["Worst", ({ worst }) => quantity(worst.value, unit), "number wide-only"],
    ["Expected", ({ worst }) => quantity(worst.expected, unit), "number wide-only"],
    ["", (episode) => button("Show", () => showOnChart(episode), "small"), "number"],
  ];
  const list = region(async () => {
    const reply = await found;
    const { episodes, judged } = reply;
    return [
      episodes.length ? table(columns, episodes.slice(-MOST_LISTED).reverse(), { tall: true }) : none(judged),
      episodes.length > MOST_LISTED && small(`The newest ${MOST_LISTED} of ${number(episodes.length)}.`),
      caveats(reply),
    ];
  });
  return card({ title: "Outliers", about: "Episodes in the history, the newest first" }, list);
}

const lasted = ({ start, end, open }) => duration(instant(end) - instant(start)) + (open ? " so far" : "");
const none = (judged) =>
  judged
    ? empty("No outliers", `Among ${count(judged, "sample")}.`)
    : empty("Too little traffic so far to judge");
