// Mending stored history: deleting a range of samples, and moving those that were read on the wrong clock.

import { elementPath, request } from "../../lib/api.js";
import { ZONE } from "../../lib/fields.js";
import { count, number } from "../../lib/format.js";
import { dateAndTime } from "../../lib/time.js";
import { html, useState } from "../../lib/ui.js";
import { confirmed } from "../../parts/controls.js";
import { Form, useForm } from "../../parts/forms.js";
import { Card } from "../../parts/layout.js";
import { Caveats } from "../../parts/states.js";
import { Table } from "../../parts/table.js";
import { afterAsking } from "./lifecycle.js";

const range = (more) => [
  { name: "from", label: "From", type: "datetime-local", ...more },
  { name: "to", label: "Until", type: "datetime-local", ...more },
];
const status = (text) => text && html`<span class="muted" role="status">${text}</span>`;

export function DeleteSamples({ subject }) {
  const { element, metric, zone } = subject;
  const [outcome, setOutcome] = useState(null);
  const form = useForm(range({ required: true }), async (span) => {
    setOutcome(null);
    const send = (method) => request(method, subject.path("samples"), { query: { metric, ...span } });
    const { timestamps, values } = await send("GET");
    const stamps = timestamps.filter((_, i) => values[i] != null);
    if (!stamps.length) return (setOutcome("There are no samples in that range."), false);
    const title = `Delete ${count(stamps.length, "sample")}? This can't be undone.`;
    const body = `They are the ${metric} of ${element.id}, from that of ${dateAndTime(stamps[0])} to that of ${dateAndTime(stamps.at(-1))}.`;
    if (!(await confirmed({ title, body, verb: "Delete", isDangerous: true }))) return false;
    setOutcome(`Deleted ${count((await send("DELETE")).deleted, "sample")}.`);
  });
  return html`
    <${Card} title="Delete samples" about="A range of its ${metric}, on the clock of ${zone}.">
      <${Form} form=${form} verb="Delete the samples" tools=${status(outcome)} />
    <//>
  `;
}

const SHIFTED = [
  ["Element", ({ element }) => element, "text"],
  ["Now at", ({ old }) => dateAndTime(old), "text"],
  ["Then at", (sample) => dateAndTime(sample.new), "text"],
];

const shiftPreview = (reply) => html`
  <p>${count(reply.samples, "sample")} of ${number(reply.series)} series will move${reply.skipped ? `, and ${number(reply.skipped)} will be dropped` : ""}.</p>
  ${reply.preview.length > 0 && html`<${Table} columns=${SHIFTED} rows=${reply.preview} />`}
  <${Caveats} of=${reply} />
`;

export function ShiftHistory({ element: { id, etag, timezone, children } }) {
  const [outcome, setOutcome] = useState(null);
  const fields = [
    { name: "read_in", label: "It was read in", ...ZONE, required: true, value: "UTC" },
    {
      name: "timezone",
      label: "But written in",
      ...ZONE,
      placeholder: children ? "Each element's zone" : timezone,
    },
    ...range({}).map((field) => ({ ...field, label: `Only ${field.label.toLowerCase()}` })),
    {
      name: "skip_bad_samples",
      label: "Drop samples in an hour that the clock skips",
      type: "checkbox",
      read: Boolean,
    },
  ];
  const form = useForm(fields, async (values) => {
    setOutcome(null);
    const question = {
      etag,
      title: `Shift the history of ${id}?`,
      verb: "Shift",
      isDangerous: true,
      body: shiftPreview,
    };
    const reply = await afterAsking("POST", elementPath(id, "shift"), question, {
      ...values,
      skip_bad_samples: Boolean(values.skip_bad_samples),
    });
    if (reply) setOutcome(`Shifted ${count(reply.samples, "sample")}.`);
    return Boolean(reply);
  });
  return html`
    <${Card} title="Shift its history" about="For times that were imported in the wrong zone${children ? ", here and below it" : ""}.">
      <${Form} form=${form} verb="Shift" tools=${status(outcome)} />
    <//>
  `;
}
