// The weekly list of congested cells, and their sites on the map.

import { PointMap } from "../../charts/map.js";
import { useData, useGet } from "../../lib/data.js";
import { TAG, UNDER, chosen } from "../../lib/fields.js";
import { count, number, words } from "../../lib/format.js";
import { link } from "../../lib/routes.js";
import { date, dayAndMonth } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { Download } from "../../parts/download.js";
import { Filters } from "../../parts/forms.js";
import { Card, Heading, Tile } from "../../parts/layout.js";
import { Caveats, Empty, Loaded } from "../../parts/states.js";
import { Pager, Table, pageCursor } from "../../parts/table.js";
import { CAUSES, CellLink, REMEDY_TONES, Remedy, load, mbps } from "./remedies.js";

const REMEDIES = Object.keys(REMEDY_TONES);
const FILTERS = [
  UNDER,
  TAG,
  { name: "remedy", label: "Remedy", options: [["", "Any"], ...REMEDIES.map((name) => [name, words(name)])] },
  { name: "to", label: "Days before", type: "date" },
];
const TONES = [...REMEDIES.map((name) => [REMEDY_TONES[name], words(name)]), ["cleared", "Not listed"]];
// The list is of whole days, so it is read again only when it is asked for.
const ONCE = { version: 0 };

const carrier = ({ sector, band, bandwidth_mhz: width }) =>
  [sector && `Sector ${sector}`, band, width && `${number(width)} MHz`].filter(Boolean).join(" · ");

const COLUMNS = [
  [
    "Cell",
    (line) =>
      html`<${CellLink} id=${line.element} metric=${line.throughput_metric} /><small>${carrier(line)}</small>`,
    "text",
  ],
  [
    "Days",
    (line) => html`${line.days_congested} of ${line.of_days}<small>from ${dayAndMonth(line.since)}</small>`,
    "number wide-only",
  ],
  [
    "Users get",
    ({ busy_hour_throughput_mbps: speed, min_throughput_mbps: target }) =>
      html`${mbps(speed)}<small>${target && `of ${mbps(target)}`}</small>`,
    "number",
  ],
  [
    "Utilization",
    ({ busy_hour_utilization: share, warning_codes: codes }) =>
      html`${load(share)}<small>${codes.includes("demand_hidden") && "hides demand"}</small>`,
    "number wide-only",
  ],
  ["Cause", ({ cause }) => CAUSES[cause], "wide-only"],
  ["Remedy", (line) => html`<${Remedy} of=${line} metric=${line.throughput_metric} />`, "text"],
];

export function CongestionPage() {
  const choice = chosen(FILTERS);
  const list = useGet("congestion", { ...choice.values, cursor: pageCursor(), limit: 50 }, ONCE);
  return html`
    <${Heading} title="Congestion" about="The data cells that met their rule in the busy hour, the worst first">
      <${Download} path="congestion" query=${{ ...choice.values, format: "xlsx" }} fileName="congestion.xlsx">Export to Excel<//>
    <//>
    <div class="card">
      <${Filters} choice=${choice} error=${list.error} resets=${["page", "map"]} />
      <${Loaded} read=${list} choice=${choice}>${(data) => html`<${Cells} list=${data} />`}<//>
      <${Pager} read=${list} />
    </div>
    ${list.data?.cells_congested > 0 && html`<${Sites} key=${JSON.stringify(choice.values)} query=${choice.values} />`}
  `;
}

function Cells({ list }) {
  const { items, counts, cells_checked: checked, cells_congested: congested, to } = list;
  if (!to)
    return html`<${Empty} title="No data cells here" action=${["Import KPIs", link(["import"])]}>Upload each cell's utilization and its users' throughput, and say which metric is which.<//>`;
  const ofAll = `of ${count(checked, "cell")}, in the days before ${date(to)}`;
  return html`
    <div class="tiles">
      <${Tile} label="Congested" value=${number(congested)} note=${ofAll} />
      ${REMEDIES.map((name) => html`<${Tile} key=${name} label=${words(name)} value=${number(counts[name])} tone=${counts[name] > 0 && REMEDY_TONES[name]} />`)}
    </div>
    <${Caveats} of=${list} />
    ${
      items.length
        ? html`<${Table} columns=${COLUMNS} rows=${items} rowKey=${(line) => line.element} />`
        : html`<${Empty} title=${congested ? "No congested cell has this remedy" : checked ? "No cell met its rule" : "No cell could be checked"} />`
    }
  `;
}

/** Each site takes the dearest remedy of its cells, on all pages of the list. */
function Sites({ query }) {
  const read = useData(
    async (get) => {
      const { sites, tiles } = await get("map", { under: query.under });
      const [dearest, points] = [new Map(), []];
      for (let cursor, isDone = !sites.length; !isDone; isDone = !cursor) {
        const page = await get("congestion", { ...query, cursor, limit: 1000 });
        for (const { parent, element, remedy } of page.items) {
          const site = parent ?? element;
          dearest.set(site, Math.min(dearest.get(site) ?? Infinity, REMEDIES.indexOf(remedy)));
        }
        cursor = page.next_cursor;
      }
      for (const site of sites.filter(({ id }) => dearest.has(id))) {
        const [tone] = TONES[dearest.get(site.id)];
        points.push({ ...site, tone, href: link(["congestion"], { ...query, under: site.id }) });
      }
      return { points, tiles };
    },
    query,
    ONCE,
  );
  const map = ({ points, tiles }) =>
    points.length > 0 &&
    html`
      <${Card} title="Congested sites" about="By the dearest remedy that a site's cells need">
        <${PointMap} label="Congested sites" points=${points} tones=${TONES} tiles=${tiles} />
      <//>
    `;
  return html`<${Loaded} read=${read} isOptional>${map}<//>`;
}
