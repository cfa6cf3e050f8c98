// The order list: what to buy for a horizon and a part of the network, and by when.

import { useData } from "../../lib/data.js";
import { TAG, UNDER, chosen } from "../../lib/fields.js";
import { count, number } from "../../lib/format.js";
import { html, useState } from "../../lib/ui.js";
import { HORIZON } from "../../parts/capacity.js";
import { Fold } from "../../parts/controls.js";
import { Download } from "../../parts/download.js";
import { Filters } from "../../parts/forms.js";
import { Card, Tile } from "../../parts/layout.js";
import { Refit } from "../../parts/refit.js";
import { Caveats, Empty, Loaded } from "../../parts/states.js";
import { Pager, Table, pageCursor } from "../../parts/table.js";
import { lineColumns, lineKey } from "./lines.js";
import { Record } from "./record.js";
import { Propose, useScenarioField } from "./terms.js";

const METRIC = { name: "metric", label: "Metric", placeholder: "Voice and data" };
const SHOWN = {
  name: "show",
  label: "Show",
  options: {
    orders: "Orders",
    all: "All cells",
    short: "Short now",
    running_out: "Running out",
    over_built: "Over-built",
  },
};

export function OrderList() {
  const choice = chosen([HORIZON, UNDER, TAG, METRIC, useScenarioField(), SHOWN]);
  const { show, ...part } = choice.values;
  const query = {
    ...part,
    orders_only: show === "orders" || null,
    status: ["orders", "all"].includes(show) ? null : show,
  };
  const cursor = pageCursor();
  const list = useData(
    async (get) => {
      const base = part.scenario && (await get("capacity", { ...query, scenario: null, limit: 1 }));
      return { ...(await get("capacity", { ...query, cursor, limit: 25 })), base };
    },
    [query, cursor],
  );
  const selection = useSelection(JSON.stringify(part), list.data?.items ?? []);
  const tools = html`
    <div class="row">
      <${Refit} under=${part.under} tag=${part.tag} />
      <${Download} path="capacity" query=${{ ...query, format: "csv" }} fileName="orders.csv">Export CSV<//>
      <${Download} path="capacity" query=${{ ...query, format: "xlsx" }} fileName="orders.xlsx">Export Excel<//>
    </div>
  `;
  return html`
    <${Filters} choice=${choice} error=${list.error} />
    ${list.data && html`<${Loaded} read=${list}>${totalTiles}<//>`}
    <${Card} title="Order list" about="The most urgent first" tools=${tools}>
      <${Propose} orders=${selection.orders} onDone=${selection.clear}>Propose ${selection.orders.length || ""} selected<//>
      <${Loaded} read=${list} choice=${choice}>${(page) => lines(page, selection)}<//>
      <${Pager} read=${list} />
    <//>
    <div class="card">
      <${Fold} label="How past advice held"><${Record} under=${part.under} metric=${part.metric} /><//>
    </div>
  `;
}

/** The lines that are ticked, on any page of one `question`. Those in view are taken as they are now. */
function useSelection(question, inView) {
  const [state, setState] = useState({});
  const ticked = { ...(state.question === question && state.ticked) };
  for (const line of inView) if (lineKey(line) in ticked) ticked[lineKey(line)] = line;
  const set = (changed, isTicked) => {
    for (const line of changed) ticked[lineKey(line)] = isTicked ? line : undefined;
    setState({ question, ticked: Object.fromEntries(Object.entries(ticked).filter(([, line]) => line)) });
  };
  return {
    orders: Object.values(ticked).flatMap((line) => line.proposal ?? []),
    has: (line) => lineKey(line) in ticked,
    set,
    clear: () => setState({}),
  };
}

function lines(page, selection) {
  const isPlanned = Object.values(page.counts).some(Boolean);
  return html`
    ${
      page.items.length
        ? html`<div class="orders"><${Table} columns=${lineColumns(page, selection)} rows=${page.items} rowKey=${lineKey} /></div>`
        : isPlanned
          ? html`<${Empty} title="Nothing to show">No cell of this part needs that.<//>`
          : html`<${Empty} title="No figures yet">A cell is listed once it has a unit and channels, or a limit, and has been refitted.<//>`
    }
    <${Caveats} of=${page} />
  `;
}

function totalTiles({ totals, counts, base }) {
  const tile = (label, name, note, more) => {
    const without = base && `${number(base.totals[name])} without the scenario`;
    return html`<${Tile} label=${label} value=${number(totals[name])} note=${[note, without].filter(Boolean).join("; ")} ...${more} />`;
  };
  /** A sum that leaves all orders out is no zero. */
  const partial = (label, name, missing, lack) =>
    tile(
      label,
      name,
      missing && `${count(missing, "order")} not counted, for lack of ${lack}`,
      missing && !totals[name] && { value: number(null) },
    );
  const tone = totals.orders > 0 && (counts.short ? "short" : "running_out");
  const spare = `${count(totals.transceivers_to_free, "transceiver")}`;
  return html`
    <div class="tiles">
      ${tile("Cells to expand", "orders", `${number(counts.short)} short already`, { tone })}
      ${tile("Channels to add", "channels_to_add")}
      ${partial("Transceivers to add", "transceivers_to_add", totals.orders_without_transceivers, "a transceiver table")}
      ${totals.bandwidth_to_add_mhz > 0 && tile("MHz to add", "bandwidth_to_add_mhz")}
      ${partial("Cost", "cost", totals.orders_without_cost, "a price")}
      ${tile("Channels to free", "channels_to_free", totals.transceivers_to_free > 0 && spare)}
    </div>
  `;
}
