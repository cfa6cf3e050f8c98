// The upgrades that save the most traffic for an amount, and what more or less money would do.

import { Plot } from "../../charts/plot.js";
import { useGet } from "../../lib/data.js";
import { NUMBER, TAG, UNDER, chosen } from "../../lib/fields.js";
import { count, number, percent, quantity } from "../../lib/format.js";
import { elementLink, remember } from "../../lib/routes.js";
import { date } from "../../lib/time.js";
import { html, useState } from "../../lib/ui.js";
import { HORIZON } from "../../parts/capacity.js";
import { Filters } from "../../parts/forms.js";
import { Card, Tile } from "../../parts/layout.js";
import { Caveats, Empty, Loaded } from "../../parts/states.js";
import { Table } from "../../parts/table.js";
import { Propose, total, useScenarioField } from "./terms.js";

const AMOUNT = { name: "amount", label: "Amount", placeholder: "All that is useful", ...NUMBER };
const WEIGHT = {
  name: "data_weight",
  label: "Worth of data",
  placeholder: "1",
  hint: "Erlangs for a slow GB",
  ...NUMBER,
};
const MOST_SHOWN = 200;

export function Budget() {
  const choice = chosen([AMOUNT, HORIZON, UNDER, TAG, useScenarioField(), WEIGHT]);
  const budget = useGet(choice.isValid ? "budget" : null, choice.values, { version: 0 });
  return html`
    <${Filters} choice=${choice} error=${budget.error} />
    <${Loaded} read=${budget} choice=${choice}>${content}<//>
  `;
}

function content(budget) {
  const { items, spent, benefit, gap, curve, savings } = budget;
  const most = curve.at(-1).benefit;
  if (!most)
    return html`<div class="card"><${Empty} title="Nothing to buy">No cell of this part would gain from an upgrade in its catalogue, which is the setting “upgrades”.<//><${Caveats} of=${budget} /></div>`;
  const orders = items.map(({ element, channels, bandwidth_mhz, due, cost }) => ({
    element,
    channels,
    bandwidth_mhz,
    due,
    cost,
  }));
  const cells = new Set(items.map((item) => item.element)).size;
  const proof = gap ? `The best choice saves at most ${number(gap)} more` : "No other choice saves more";
  const saved = Object.entries(savings)
    .map(([unit, value]) => quantity(value, unit))
    .join(" and ");
  return html`
    <div class="tiles">
      <${Tile} label="Spent" value=${number(spent)} note="on ${count(cells, "cell")}" />
      <${Tile} label="Traffic saved" value=${number(benefit)} note=${saved} />
      <${Tile} label="Of all that money can save" value=${percent(benefit / most)} note=${proof} />
    </div>
    <${Caveats} of=${budget} />
    <${Card} title="What more or less money would do"><${Curve} budget=${budget} /><//>
    <${Card} title="What to buy" about="The most for the money first" tools=${html`<${Propose} orders=${orders}>Propose these<//>`}>
      ${
        items.length
          ? html`<div class="orders"><${Table} columns=${columns(budget)} rows=${items.slice(0, MOST_SHOWN)} /></div>`
          : html`<${Empty} title="Too little for any upgrade" />`
      }
      ${items.length > MOST_SHOWN && html`<small>And ${number(items.length - MOST_SHOWN)} more.</small>`}
    <//>
  `;
}

const columns = ({ horizon }) => [
  [
    "Cell",
    ({ element, metric }) =>
      html`<a class="cell" href=${elementLink(element, { metric, horizon })}>${element}</a>`,
    "text subject",
  ],
  ["Upgrade", (item) => html`${item.count} × ${item.upgrade}<small>to ${total(item)}</small>`, "text"],
  ["In service", (item) => date(item.due), "number wide-only"],
  ["Cost", (item) => number(item.cost), "number"],
  ["Saves", (item) => quantity(item.saving, item.unit), "number"],
];

function Curve({ budget: { amount, curve, most_useful_amount: most } }) {
  const [dragged, setDragged] = useState(null);
  const at = dragged?.from === amount ? dragged.to : amount;
  const points = curve.filter((point) => point.amount <= most);
  const step = 10 ** Math.floor(Math.log10(most / 100 || 1));
  return html`
    <${Plot}
      label="Traffic saved against the amount"
      x=${{ label: "Amount", values: points.map((point) => point.amount) }}
      y=${{ label: "Traffic saved" }}
      lines=${[{ label: "Traffic saved", values: points.map((point) => point.benefit), colour: "accent" }]}
      rules=${[{ label: number(at), x: Math.min(at, most), colour: "orange" }]}
    />
    <input
      class="budget" type="range" aria-label="Move the amount" min="0" max=${Math.ceil(most / step) * step} step=${step} value=${at}
      onInput=${({ target }) => setDragged({ from: amount, to: Number(target.value) })}
      onChange=${({ target }) => remember({ amount: target.value })}
    />
  `;
}
