// Stored scenarios, and the form that makes one.

import { post, request } from "../../lib/api.js";
import { useAction, useGet } from "../../lib/data.js";
import { ELEMENT, NUMBER, PERCENT } from "../../lib/fields.js";
import { number, percent } from "../../lib/format.js";
import { address, link } from "../../lib/routes.js";
import { date } from "../../lib/time.js";
import { html, useState } from "../../lib/ui.js";
import { Button, confirmed } from "../../parts/controls.js";
import { Form, FormField, useForm } from "../../parts/forms.js";
import { Card } from "../../parts/layout.js";
import { Caveats, Empty, Failure, Loaded } from "../../parts/states.js";
import { Pager, Table, pageCursor } from "../../parts/table.js";

const KINDS = {
  demand_factor: "More or less demand",
  growth_per_year: "Another growth",
  move_to: "A closure",
};
const COLUMNS = [
  [
    "Scenario",
    (one) =>
      html`<strong>${one.name}</strong>${one.changes.map((change) => html`<p>${inWords(change)}</p>`)}<${Caveats} of=${one} />`,
    "text subject",
  ],
  ["", (one) => html`<${Tools} scenario=${one} />`, "number"],
];

export function Scenarios() {
  const list = useGet("scenarios", { cursor: pageCursor(), limit: 25 });
  const table = ({ items }) =>
    items.length
      ? html`<div class="orders"><${Table} columns=${COLUMNS} rows=${items} /></div>`
      : html`<${Empty} title="No scenarios yet" />`;
  return html`
    <${Card} title="Scenarios" about="They change nothing real">
      <${Loaded} read=${list}>${table}<//>
      <${Pager} read=${list} />
    <//>
    <${Card} title="New scenario" about="Days are on the cells' clock"><${NewScenario} /><//>
  `;
}

function inWords({ under, from, to, demand_factor: factor, growth_per_year: growth, move_to: heirs }) {
  const what = [
    factor != null && `has ${number(factor)} times the demand`,
    growth != null && `grows by ${percent(growth)} a year`,
    heirs && (heirs.length ? `closes and hands its traffic to ${heirs.join(", ")}` : "closes"),
  ];
  const when = `${from ? ` from ${date(from)}` : ""}${to ? ` until ${date(to)}` : ""}`;
  return `${under ?? "The whole network"} ${what.filter(Boolean).join(" and ")}${when}.`;
}

function Tools({ scenario: { id, name } }) {
  const { run, isBusy, error } = useAction();
  const { horizon, under, tag } = address().params;
  const question = {
    title: "Delete this scenario?",
    body: `“${name}” goes for good. Orders stay.`,
    verb: "Delete",
    isDangerous: true,
  };
  const remove = async () => (await confirmed(question)) && run(() => request("DELETE", `scenarios/${id}`));
  return html`
    <div class="row action">
      <a href=${link(["orders"], { horizon, under, tag, scenario: id })}>Compare with the base</a>
      <${Button} class="small quiet" isBusy=${isBusy} onClick=${remove}>Delete<//>
      <${Failure} error=${error} />
    </div>
  `;
}

/** Named as the API's refusals name them, so that those stand beside their fields. */
function changeFields(position) {
  const named = (name) => `changes[${position}].${name}`;
  const ofKind = (kind, field) => ({ name: kind, when: (texts) => texts[named("kind")] === kind, ...field });
  const ids = (text) =>
    text
      .split(",")
      .map((id) => id.trim())
      .filter(Boolean);
  return [
    { name: "kind", label: "Assume", options: KINDS },
    { name: "under", label: "Where", placeholder: "The whole network", ...ELEMENT },
    ofKind("demand_factor", {
      label: "Demand factor",
      hint: "1.2 is a fifth more",
      required: true,
      ...NUMBER,
      max: 1000,
    }),
    ofKind("growth_per_year", {
      label: "Growth a year (%)",
      required: true,
      ...PERCENT,
      min: -99,
      max: 2000,
    }),
    ofKind("move_to", {
      label: "Traffic goes to",
      hint: "Ids, with commas between",
      required: true,
      ...ELEMENT,
      read: ids,
    }),
    { name: "from", label: "From", type: "date" },
    { name: "to", label: "Until", type: "date" },
  ].map((field) => ({ ...field, name: named(field.name), part: field.name }));
}

function NewScenario() {
  const [size, setSize] = useState(1);
  const changes = Array.from({ length: size }, (_, position) => changeFields(position));
  const form = useForm(
    [{ name: "name", label: "Name", required: true }, ...changes.flat()],
    async (values) => {
      const sent = (fields) =>
        fields.filter(({ part }) => part !== "kind").map(({ name, part }) => [part, values[name]]);
      await post("scenarios", {
        name: values.name,
        changes: changes.map((fields) => Object.fromEntries(sent(fields))),
      });
      setSize(1);
    },
  );
  const tools = html`
    <${Button} onClick=${() => setSize(size + 1)}>Add a change<//>
    ${size > 1 && html`<${Button} class="quiet" onClick=${() => setSize(size - 1)}>Remove the last change<//>`}
  `;
  return html`
    <${Form} form=${form} verb="Save the scenario" tools=${tools}>
      <div class="fields"><${FormField} form=${form} name="name" /></div>
      ${changes.map(
        (fields, position) => html`
          <fieldset class="change" key=${position}>
            <legend>Change ${position + 1}</legend>
            <div class="fields">${fields.map(({ name }) => html`<${FormField} key=${name} form=${form} name=${name} />`)}</div>
          </fieldset>
        `,
      )}
    <//>
  `;
}
