// The options for reading a file, and the question that an ambiguous one raises.

import { WHOLE } from "../../lib/fields.js";
import { plainly } from "../../lib/messages.js";
import { html } from "../../lib/ui.js";
import { Fold } from "../../parts/controls.js";
import { Field, Form, useForm } from "../../parts/forms.js";

export const TOLD = { "": "From the file" };
export const LEVELS = {
  name: "levels",
  label: "Levels",
  hint: "The columns above an element, topmost first: BSC|Site.",
};
export const ELEMENT_COLUMN = {
  name: "element_column",
  label: "Element column",
  hint: "Join several with |.",
};
export const DIALECT = [
  { name: "sheet", label: "Sheet" },
  { name: "header_row", label: "Row of the titles", ...WHOLE, min: 0 },
  { name: "encoding", label: "Encoding" },
  {
    name: "separator",
    label: "Separator",
    options: { ...TOLD, comma: "Comma", semicolon: "Semicolon", tab: "Tab", pipe: "Pipe" },
  },
  { name: "decimal", label: "Decimal mark", options: { ...TOLD, point: "Point", comma: "Comma" } },
  {
    name: "date_order",
    label: "Date order",
    options: { ...TOLD, dmy: "Day first", mdy: "Month first", ymd: "Year first" },
  },
];

export function Options({ kind: { usual, rare }, texts, errors, onChange }) {
  const control = (field) => html`
    <${Field} key=${field.name} field=${field} text=${texts[field.name]} error=${errors[field.name]} onChange=${(text) => onChange({ [field.name]: text })} />
  `;
  const given = rare.filter(({ name }) => texts[name]).length;
  return html`
    ${usual.map(control)}
    <${Fold} label="Columns and format${given ? ` (${given} given)` : ""}">${rare.map(control)}<//>
  `;
}

/** Asks for the option that the problem names. `text` is what its `field` holds so far. */
export function Question({ problem: { message, candidates }, field, text, onChange }) {
  const { name, label, options: names, rows, isNumber, isWhole, min, suggestions } = field;
  const options = candidates?.length ? candidates.map((value) => [value, names?.[value] ?? value]) : names;
  const answer = {
    name: "answer",
    label: `Choose the ${label.toLowerCase()}`,
    options,
    required: true,
    isNumber,
    isWhole,
    min,
    suggestions,
  };
  // A field of several lines gains one.
  const settle = (values) => onChange({ [name]: rows && text ? `${text}\n${values.answer}` : values.answer });
  const isAmongMetrics = ["value_column", "counter"].includes(name) && candidates?.length > 1;
  const all =
    isAmongMetrics &&
    html`<button type="button" onClick=${() => onChange({ metric: "*" })}>Take all, each as a metric</button>`;
  const form = useForm([answer], settle, { renews: false });
  return html`<div class="notice">${plainly(message.split(`; give ${name}`)[0])}</div><${Form} form=${form} verb="Continue" tools=${all} />`;
}
