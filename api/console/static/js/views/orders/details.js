// One order: its terms, which can be amended, and once it is installed its effect.

import { patch } from "../../lib/api.js";
import { useGet } from "../../lib/data.js";
import { NUMBER, WHOLE } from "../../lib/fields.js";
import { percent, quantity, words } from "../../lib/format.js";
import { address, elementLink, link } from "../../lib/routes.js";
import { date } from "../../lib/time.js";
import { html, useRef } from "../../lib/ui.js";
import { Form, useForm } from "../../parts/forms.js";
import { Card, Facts } from "../../parts/layout.js";
import { Caveats, Loaded } from "../../parts/states.js";
import { Table } from "../../parts/table.js";
import { total } from "./terms.js";

const NAMES = { carried_erlang: "Carried traffic", loss: "Calls lost, by Erlang's formula" };
const shown = ({ name, unit }, value) => (name === "loss" ? percent(value) : quantity(value, unit));
const change = (row, before, after) => `${shown(row, before)} → ${shown(row, after)}`;
const COLUMNS = [
  ["In the busy hour", ({ name }) => NAMES[name] ?? words(name), "text"],
  ["This cell", (row) => change(row, row.before, row.after), "number"],
  ["Similar cells", (row) => change(row, row.similar_before, row.similar_after), "number"],
  [
    "Effect",
    (row) =>
      html`${row.effect > 0 && "+"}${shown(row, row.effect)}${row.lower != null && html`<small>${shown(row, row.lower)} to ${shown(row, row.upper)}</small>`}`,
    "number",
  ],
];

export function OrderDetails({ id, Steps }) {
  const order = useGet(`orders/${encodeURIComponent(id)}`);
  const back = html`<a href=${link(["orders", "book"], { ...address().params, order: null })}>All orders</a>`;
  const facts = (found) => ({
    Cell: html`<a href=${elementLink(found.element)}>${found.element}</a>`,
    State: words(found.state),
    "Total afterwards": total(found),
    Made: date(found.created_at),
    Installed: found.installed_at && date(found.installed_at),
  });
  return html`
    <${Card} title="Order ${id}" tools=${back}>
      <${Loaded} read=${order}>
        ${(found) => html`
          <div class="heading"><${Facts} of=${facts(found)} /><${Steps} order=${found} /></div>
          <${Caveats} of=${found} />
          <${Terms} order=${found} />
        `}
      <//>
    <//>
    ${order.data?.state === "installed" && html`<${Effect} id=${order.data.id} />`}
  `;
}

function Terms({ order }) {
  const size =
    order.channels == null
      ? { name: "bandwidth_mhz", label: "MHz afterwards", ...NUMBER }
      : { name: "channels", label: "Channels afterwards", ...WHOLE };
  const whileOpen = [
    { ...size, value: order[size.name], required: true },
    { name: "due", label: "Due", type: "date", value: order.due.slice(0, 10), required: true },
  ];
  const fields = [
    ...(order.next_states.length ? whileOpen : []),
    { name: "cost", label: "Cost", value: order.cost, ...NUMBER },
    { name: "reference", label: "Reference", value: order.reference },
  ];
  // An edit rests on the order as it was when the typing began.
  const seen = useRef();
  const form = useForm(fields, (values) => {
    const typed = Object.entries(values).filter(([name]) => name in form.typed);
    return patch(`orders/${order.id}`, Object.fromEntries(typed), { etag: seen.current });
  });
  if (!Object.keys(form.typed).length || form.failure?.status === 412) seen.current = order.etag;
  return html`<${Form} form=${form} verb="Save" />`;
}

function Effect({ id }) {
  const effect = useGet(`orders/${id}/effect`, {}, { version: 0 });
  const content = (found) => html`
    <${Table} columns=${COLUMNS} rows=${found.measures} rowKey=${(row) => row.name} />
    <small>From ${found.before.days} days before and ${found.after.days} after, with 90% bounds. Similar cells: ${found.similar_cells.join(", ") || "none"}.</small>
    <${Caveats} of=${found} />
  `;
  return html`
    <${Card} title="Effect" about="Beside similar cells that were left alone">
      <${Loaded} read=${effect} refused="No effect to show">${content}<//>
    <//>
  `;
}
