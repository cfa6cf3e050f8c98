// A field that holds a small table, such as the declarations of metrics. Its text is the JSON of its rows' texts.

import { filledIn, initialText } from "../lib/fields.js";
import { html } from "../lib/ui.js";
import { Field } from "./forms.js";

const withoutNulls = (row) => Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null));

/** The kind of field whose value is a list of objects, with a field in `columns` for each of their parts. */
export function rowsOf(columns, noun) {
  const rowsIn = (text) => JSON.parse(text).map((row) => filledIn(columns, row));
  const textsOf = (row) =>
    Object.fromEntries(
      columns.map((column) => [column.name, initialText({ ...column, value: row[column.name] })]),
    );
  return {
    columns,
    noun,
    write: (rows) => (rows.length ? JSON.stringify(rows.map(textsOf)) : ""),
    read: (text) => rowsIn(text).map(({ values }) => withoutNulls(values)),
    check: (text) => (rowsIn(text).every(({ isValid }) => isValid) ? null : "Correct the marked fields."),
  };
}

/** Its children stand beside the button that adds a row. */
export function Rows({ field: { label, hint, columns, noun }, text, error, onInput, children }) {
  const rows = JSON.parse(text || "[]");
  const change = (changed) => onInput(changed.length ? JSON.stringify(changed) : "");

  function row(given, i) {
    const { texts, errors } = filledIn(columns, given);
    const cell = (column) => html`
      <${Field} field=${column} text=${texts[column.name]} error=${error && errors[column.name]}
        onInput=${(typed) => change(rows.with(i, { ...given, [column.name]: typed }))} />
    `;
    return html`
      <div class="cells" role="group" aria-label="${noun} ${i + 1}">
        ${columns.map(cell)}
        <button type="button" class="small quiet" onClick=${() => change(rows.toSpliced(i, 1))}>Remove</button>
      </div>
    `;
  }

  function add({ target }) {
    change([...rows, {}]);
    setTimeout(() =>
      [...target.closest("fieldset").querySelectorAll(".cells")]
        .at(-1)
        .querySelector("input, select")
        .focus(),
    );
  }

  return html`
    <fieldset class="rows">
      <legend>${label}</legend>
      ${hint && html`<small>${hint}</small>`}
      ${rows.map(row)}
      ${error && html`<small class="wrong" role="alert" tabindex="-1" aria-invalid="true">${error}</small>`}
      <div class="row"><button type="button" class="small" onClick=${add}>Add ${noun.toLowerCase()}</button>${children}</div>
    </fieldset>
  `;
}
