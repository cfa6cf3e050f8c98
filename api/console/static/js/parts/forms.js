// Fields, filters whose values live in the address, and forms that are sent. lib/fields.js describes a field.

import { useAction, useData } from "../lib/data.js";
import { filledIn, initialText, pairsOf, refusals } from "../lib/fields.js";
import { remember } from "../lib/routes.js";
import { html, useState } from "../lib/ui.js";
import { Button } from "./controls.js";
import { Failure } from "./states.js";

// Preact's own useId starts again at each rendering of the whole page, and so gives an id twice.
let fieldsMade = 0;

/**
 * A labelled control that shows `text`. `onInput` gets the text at each key, and `onChange` once it is
 * complete. What is being typed stays, whatever is rendered meanwhile. Children follow the hint.
 */
export function Field({ field, text, error, onInput, onChange, children }) {
  const { name, label, hint, placeholder, options, rows, type, disabled, suggest, isNumber, min } = field;
  const [id] = useState(() => `field-${++fieldsMade}`);
  const [draft, setDraft] = useState(null);
  const [hasFocus, setFocus] = useState(false);
  const shown = onInput ? text : (draft ?? text);
  const found = useData(suggest && hasFocus ? (get) => suggest(get, shown.trim()) : null, [shown.trim()], {
    isManual: true,
  });
  const suggestions = field.suggestions ?? (suggest && (found.data ?? []));
  const textOf = ({ target }) => (type === "checkbox" ? String(target.checked || "") : target.value);
  const control = {
    id,
    name,
    placeholder,
    disabled,
    autocomplete: "off",
    "aria-invalid": error ? "true" : null,
    "aria-describedby": error || hint ? `${id}-note` : null,
    ...(type === "checkbox" ? { checked: shown === "true" } : { value: shown }),
    onFocus: () => setFocus(true),
    onBlur: () => setFocus(false),
    onInput: (event) => (onInput ?? setDraft)(textOf(event)),
    onChange: (event) => (onChange?.(textOf(event).trim()), setDraft(null)),
  };
  const keyboard = isNumber && min >= 0 ? "decimal" : null;
  return html`
    <div class=${type === "checkbox" ? "field check" : "field"}>
      <label for=${id}>${label}</label>
      ${
        options
          ? html`<select ...${control}>${optionsOf(options)}</select>`
          : rows
            ? html`<textarea rows=${rows} ...${control} />`
            : html`<input type=${type} inputmode=${keyboard} list=${suggestions && `${id}-list`} ...${control} />`
      }
      ${suggestions && html`<datalist id="${id}-list">${optionsOf(suggestions)}</datalist>`}
      ${
        error
          ? html`<small key="error" id="${id}-note" class="wrong" role="alert">${error}</small>`
          : hint && html`<small id="${id}-note">${hint}</small>`
      }
      ${children}
    </div>
  `;
}

const optionsOf = (options) =>
  pairsOf(options).map(
    ([value, label]) => html`<option key=${value} value=${value}>${label ?? value}</option>`,
  );

/**
 * The fields of `choice`, which `chosen` gives. A change goes into the address, and drops the parameters in
 * `resets`. Where `error` is a refusal that names a field, it stands beside that field.
 */
export function Filters({ choice, error, resets = ["page"], class: look = "filters", children }) {
  const errors = { ...refusals(error, choice.fields), ...choice.errors };
  const dropped = Object.fromEntries(resets.map((name) => [name, null]));
  const change = (field) => (text) =>
    remember({ ...dropped, [field.name]: text === initialText(field) ? null : text });
  return html`
    <form class=${look} onSubmit=${(event) => event.preventDefault()}>
      ${choice.fields.map(
        (field) => html`
        <${Field} key=${field.name} field=${field} text=${choice.texts[field.name]} error=${errors[field.name]} onChange=${change(field)} />
      `,
      )}
      ${children}
    </form>
  `;
}

/**
 * The state of a form that `send(values)` submits. It has all of `filledIn`, and `typed`, the texts that were
 * changed. The other fields follow their `value`. A success empties `typed`, unless `send` gives false.
 * `fields` may be a function of `typed`.
 */
export function useForm(fields, send, options) {
  const [typed, setTyped] = useState({});
  const [wasTried, setTried] = useState(false);
  const action = useAction(options);
  const filled = filledIn(typeof fields === "function" ? fields(typed) : fields, typed);
  const refused = refusals(action.error, filled.fields);

  async function submit(event) {
    event?.preventDefault();
    const node = event?.target;
    setTried(true);
    const isSent = filled.isValid && (await action.run(async () => (await send(filled.values)) !== false));
    if (isSent) reset(typed);
    else setTimeout(() => node?.querySelector("[aria-invalid]")?.focus());
    return Boolean(isSent);
  }

  /** What was typed while the form was on its way stays. */
  function reset(sent) {
    setTyped((now) =>
      Object.fromEntries(Object.entries(now).filter(([name, text]) => sent && sent[name] !== text)),
    );
    setTried(false);
  }

  return {
    ...filled,
    typed,
    errors: wasTried ? { ...refused, ...filled.errors } : {},
    failure: Object.keys(refused).length ? null : action.error,
    isBusy: action.isBusy,
    wasStale: action.error?.status === 412,
    set: (name, text) => (setTyped((now) => ({ ...now, [name]: text })), action.clear()),
    reset: () => (reset(), action.clear()),
    submit,
  };
}

/** One field of a form, by its name. */
export function FormField({ form, name, children }) {
  const field = form.fields.find((one) => one.name === name);
  const onInput = (text) => form.set(name, text);
  return (
    field &&
    html`<${Field} field=${field} text=${form.texts[name]} error=${form.errors[name]} onInput=${onInput}>${children}<//>`
  );
}

/** All fields of a form, or its children instead, then a button that says `verb`, then `tools`. */
export const Form = ({ form, verb, tools, class: look = "stack", children }) => html`
  <form class=${look} novalidate onSubmit=${form.submit}>
    ${
      children ??
      html`
      <div class="fields">
        ${form.fields.map(({ name }) => html`<${FormField} key=${name} form=${form} name=${name} />`)}
      </div>
    `
    }
    <${Failure} error=${form.failure} />
    <div class="row"><${Button} type="submit" class="primary" isBusy=${form.isBusy}>${verb}<//>${tools}</div>
  </form>
`;
