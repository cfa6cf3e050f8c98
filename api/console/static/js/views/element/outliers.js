// The episodes of outliers in an element's history.

import { FAULTS, count, number, quantity } from "../../lib/format.js";
import { remember } from "../../lib/routes.js";
import { dateAndTime, duration, instant } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { rangeAround } from "../../parts/faults.js";
import { Badge, Card } from "../../parts/layout.js";
import { Caveats, Empty, Loaded } from "../../parts/states.js";
import { Table } from "../../parts/table.js";

const MOST_LISTED = 200;

export function OutliersCard({ read, unit }) {
  const columns = [
    ["Began", ({ start }) => dateAndTime(start), "text"],
    ["Fault", ({ kind, reason }) => html`${FAULTS[kind]}<small class="wide-only">${reason}</small>`, "text"],
    ["Severity", ({ severity }) => html`<${Badge} tone=${severity} />`, "wide-only"],
    ["Lasted", lasted, "number"],
    ["Worst", ({ worst }) => quantity(worst.value, unit), "number wide-only"],
    ["Expected", ({ worst }) => quantity(worst.expected, unit), "number wide-only"],
    [
      "",
      (episode) =>
        html`<button type="button" class="small" onClick=${() => showOnChart(episode)}>Show</button>`,
      "number",
    ],
  ];
  const list = ({ episodes, judged, warnings }) => html`
    ${
      episodes.length
        ? html`<${Table} columns=${columns} rows=${episodes.slice(-MOST_LISTED).reverse()} rowKey=${({ start }) => start} isTall />`
        : none(judged)
    }
    ${episodes.length > MOST_LISTED && html`<small>The newest ${MOST_LISTED} of ${number(episodes.length)}.</small>`}
    <${Caveats} of=${{ warnings }} />
  `;
  return html`
    <${Card} title="Outliers" about="Episodes in the history, the newest first">
      <${Loaded} read=${read} refused="Not judged">${list}<//>
    <//>
  `;
}

function showOnChart(episode) {
  remember(rangeAround(episode));
  document.querySelector(".chart-with-tools")?.scrollIntoView({ block: "center" });
}

const lasted = ({ start, end, open }) => duration(instant(end) - instant(start)) + (open ? " so far" : "");
const none = (judged) =>
  judged
    ? html`<${Empty} title="No outliers">Among ${count(judged, "sample")}.<//>`
    : html`<${Empty} title="Too little traffic so far to judge" />`;
