// Orders by state, and the steps from proposal to installation.

import { patch } from "../../lib/api.js";
import { useAction, useGet } from "../../lib/data.js";
import { TAG, UNDER, chosen } from "../../lib/fields.js";
import { number, words } from "../../lib/format.js";
import { address, elementLink, link } from "../../lib/routes.js";
import { date } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { Button, confirmed } from "../../parts/controls.js";
import { Filters } from "../../parts/forms.js";
import { Badge, Card, Tile } from "../../parts/layout.js";
import { Empty, Failure, Loaded } from "../../parts/states.js";
import { Pager, Table, pageCursor } from "../../parts/table.js";
import { OrderDetails } from "./details.js";
import { STATE_TONES, total } from "./terms.js";

const STATES = Object.keys(STATE_TONES);
const STATE = {
  name: "state",
  label: "State",
  options: [["open", "Open"], ...STATES.map((state) => [state, words(state)]), ["all", "All"]],
};
const VERBS = { approved: "Approve", ordered: "Mark as ordered", installed: "Install" };

const COLUMNS = [
  ["Order", subject, "text subject"],
  ["State", ({ state }) => html`<${Badge} tone=${STATE_TONES[state]}>${words(state)}<//>`],
  ["Total afterwards", total, "number"],
  ["Cost", (order) => number(order.cost), "number wide-only"],
  [
    "Due",
    ({ due, installed_at: at }) => html`${date(due)}${at && html`<small>installed ${date(at)}</small>`}`,
    "number",
  ],
  ["", (order) => html`<${Steps} order=${order} />`, "number"],
];

export function OrderBook() {
  const { order } = address().params;
  return order ? html`<${OrderDetails} id=${order} Steps=${Steps} />` : html`<${Orders} />`;
}

function Orders() {
  const choice = chosen([STATE, UNDER, TAG, { name: "reference", label: "Reference" }]);
  const { state, ...part } = choice.values;
  const states = { open: STATES.slice(0, 3), all: [] }[state] ?? state;
  const list = useGet("orders", { ...part, state: states, cursor: pageCursor(), limit: 25 });
  return html`
    <${Filters} choice=${choice} error=${list.error} />
    ${list.data && html`<${Loaded} read=${list}>${stateTiles}<//>`}
    <${Card} title="Placed orders" about="The newest first. Approved and ordered ones count in the plans.">
      <${Loaded} read=${list} choice=${choice}>${orderTable}<//>
      <${Pager} read=${list} />
    <//>
  `;
}

function stateTiles({ totals }) {
  const tile = (state) => {
    const { orders, cost, without_cost: unpriced } = totals[state];
    const note = [orders > unpriced && `costing ${number(cost)}`, unpriced && `${unpriced} without a price`];
    return html`<${Tile} key=${state} label=${words(state)} value=${number(orders)} note=${note.filter(Boolean).join("; ")} />`;
  };
  return html`<div class="tiles">${STATES.slice(0, 4).map(tile)}</div>`;
}

const orderTable = ({ items }) =>
  items.length
    ? html`<div class="orders"><${Table} columns=${COLUMNS} rows=${items} /></div>`
    : html`<${Empty} title="No orders match" action=${["Go to the order list", link(["orders"])]}>Select lines of the order list to propose them.<//>`;

function subject({ id, element, reference, warnings }) {
  return html`
    <div class="row">
      <a class="cell" href=${link(["orders", "book"], { ...address().params, order: id })}>Order ${id}</a>
      · <a href=${elementLink(element)}>${element}</a>
      <small>${reference}</small>
    </div>
    ${warnings.map(({ code, message }) => html`<p key=${code} class="wrong">${message}</p>`)}
  `;
}

/** No step can be taken back, so each but the routine ones asks first. */
function Steps({ order }) {
  const { run, isBusy, error } = useAction();
  const {
    id,
    element,
    etag,
    next_states: [next],
  } = order;
  const questions = {
    installed: {
      title: `Install order ${id}?`,
      body: `${element} has ${total(order)} from now on.`,
      verb: "Install",
    },
    cancelled: {
      title: `Cancel order ${id}?`,
      body: `The plan of ${element} no longer counts on ${total(order)}. This can't be undone.`,
      verb: "Cancel the order",
      isDangerous: true,
    },
  };
  const step = (state) => async () => {
    if (!questions[state] || (await confirmed(questions[state])))
      run(() => patch(`orders/${id}`, { state }, { etag }));
  };
  return html`
    <div class="row action">
      ${
        next &&
        html`
          <${Button} class="small" isBusy=${isBusy} onClick=${step(next)}>${VERBS[next]}<//>
          <${Button} class="small quiet" isBusy=${isBusy} onClick=${step("cancelled")}>Cancel order<//>
        `
      }
      <${Failure} error=${error} />
    </div>
  `;
}
