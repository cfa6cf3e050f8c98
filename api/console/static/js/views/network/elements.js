// Elements, searched and paged by the server.

import { useGet } from "../../lib/data.js";
import { number, unitName } from "../../lib/format.js";
import { elementLink } from "../../lib/routes.js";
import { dateAndTime } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { Card, TagLinks } from "../../parts/layout.js";
import { Empty, Loaded } from "../../parts/states.js";
import { Pager, Table, pageCursor } from "../../parts/table.js";

const latest = ({ series }) =>
  series
    .map(({ end }) => end)
    .sort()
    .at(-1);

const named = ({ id, former_ids: former }) =>
  html`<a href=${elementLink(id)}>${id}</a>${former.length > 0 && html`<small>Formerly ${former.join(", ")}</small>`}`;

const COLUMNS = [
  ["Element", named, "text"],
  ["Below", ({ parent }) => parent, "wide-only"],
  ["Tags", ({ tags }) => html`<div class="row"><${TagLinks} tags=${tags} /></div>`, "wide-only"],
  ["Unit", ({ unit }) => unit && unitName(unit), "wide-only"],
  ["Channels", ({ channels }) => number(channels), "number wide-only"],
  ["Samples until", (element) => latest(element) && dateAndTime(latest(element)), "number"],
];

export function ElementList({ tag, search }) {
  const list = useGet("elements", { tag, search, order: "natural", cursor: pageCursor(), limit: 25 });
  const nothing = html`<${Empty} title="Nothing matches">Search looks for part of a name, a former name or a tag.<//>`;
  return html`
    <${Card} title="Elements">
      <${Loaded} read=${list}>${({ items }) => (items.length ? html`<${Table} columns=${COLUMNS} rows=${items} />` : nothing)}<//>
      <${Pager} read=${list} />
    <//>
  `;
}
