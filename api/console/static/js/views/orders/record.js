// The advice's own record: what it would have said at past dates, against what was then needed.

import { useGet } from "../../lib/data.js";
import { chosen } from "../../lib/fields.js";
import { count, number, percent } from "../../lib/format.js";
import { date } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { HORIZON } from "../../parts/capacity.js";
import { Filters } from "../../parts/forms.js";
import { Tile } from "../../parts/layout.js";
import { Caveats, Empty, Loaded } from "../../parts/states.js";
import { Table } from "../../parts/table.js";

const AHEAD = { ...HORIZON, name: "ahead", api: "horizon", label: "Looking ahead", value: "P13W" };
const COLUMNS = [
  ["Advice of", (row) => date(row.origin)],
  ["Plans", (row) => number(row.plans), "number"],
  ["Enough", (row) => percent(row.enough_share), "number"],
  ["Over-build", (row) => percent(row.mean_over_build), "number"],
  ["Error", (row) => percent(row.error), "number wide-only"],
  ["Error without growth", (row) => percent(row.no_growth_error), "number wide-only"],
];

export function Record({ under, metric }) {
  const choice = chosen([AHEAD]);
  const record = useGet("capacity/backtest", { ...choice.values, under, metric }, { version: 0 });
  return html`
    <${Filters} choice=${choice} resets=${[]} />
    <${Loaded} read=${record} refused="No record yet">${figures}<//>
  `;
}

function figures(record) {
  if (!record.plans)
    return html`<${Empty} title="No record yet">The history is too short to look that far ahead from within it.<//>`;
  return html`
    <div class="tiles">
      <${Tile} label="Advice that was enough" value=${percent(record.enough_share)} note="${percent(record.assurance)} was promised; ${count(record.plans, "plan")}" />
      <${Tile} label="Over-build" value=${percent(record.mean_over_build)} note="More than was needed, on average" />
      <${Tile} label="Error at the horizon" value=${percent(record.error)} note="${percent(record.no_growth_error)} if no growth is assumed" />
    </div>
    <${Table} columns=${COLUMNS} rows=${record.origins} rowKey=${(row) => row.origin} />
    <${Caveats} of=${record} />
  `;
}
