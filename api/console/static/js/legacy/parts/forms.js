// Fields, and forms whose values live in the address.

import { get } from "../lib/api.js";
import { fill, h, small } from "../lib/dom.js";
import { UNITS } from "../lib/format.js";
import { address, remember } from "../lib/routes.js";

let nextId = 0;

/**
 * A labelled control: a select if it has `options` ([value, label] pairs, or an object of them), a text
 * area if it has `rows`, and else an input, which may offer `suggestions`. The rest are its attributes.
 */
export function field({ label, hint, options, suggestions, value, ...attributes }) {
  const id = `field-${nextId++}`;
  const tag = options ? "select" : attributes.rows ? "textarea" : "input";
  const described = {
    "aria-labelledby": id,
    "aria-describedby": hint && `${id}-hint`,
    list: suggestions && `${id}-list`,
  };
  const control = h(tag, { autocomplete: "off", ...described, ...attributes }, options && optionsOf(options));
  if (value != null) control.value = value;
  if (control.selectedIndex === -1) control.selectedIndex = 0;
  return h(
    "label",
    { class: "field" },
    h("span", { id }, label),
    control,
    suggestions && h("datalist", { id: `${id}-list` }, optionsOf(suggestions)),
    hint && Object.assign(small(hint), { id: `${id}-hint` }),
  );
}

function optionsOf(choices) {
  const pairs = Array.isArray(choices) ? choices : Object.entries(choices);
  return pairs.map(([value, label]) => h("option", { value }, label ?? value));
}

export const form = (classes, onsubmit, ...content) =>
  h("form", { class: classes, onsubmit: (event) => (event.preventDefault(), onsubmit()) }, content);

export const valuesOf = (node) =>
  Object.fromEntries([...new FormData(node)].map(([name, text]) => [name, text.trim()]));

/** A form that starts from the address, and notes each change there before it calls `onchange`. */
export function choices(fields, onchange, classes = "filters") {
  const { params } = address();
  const controls = fields.map((spec) => field({ ...spec, value: params[spec.name] ?? spec.value }));
  const node = form(classes, () => {}, controls);
  node.addEventListener("change", ({ target }) => {
    remember({ [target.name]: target.value.trim() });
    onchange();
  });
  return node;
}

/** The field for `under`. It suggests ids as they are typed. */
export function groupField() {
  async function suggest({ target }) {
    const typed = target.value.trim();
    const { items } = await get("elements", { search: typed, groups: true, limit: 20 });
    if (target.value.trim() === typed) fill(target.list, optionsOf(items.map(({ id, kind }) => [id, kind])));
  }
  const onevent = (event) => suggest(event).catch(() => {});
  return {
    name: "under",
    label: "Group",
    placeholder: "All",
    suggestions: [],
    oninput: onevent,
    onfocus: onevent,
  };
}

export const NUMBER = { type: "number", step: "any", min: 0 };
export const WHOLE = { type: "number", step: 1, min: 1 };
export const ZONE = { suggestions: ["UTC", ...Intl.supportedValuesOf("timeZone")].map((zone) => [zone]) };
export const UNIT = {
  suggestions: [...UNITS],
  hint: "carried_erlang, offered_erlang, calls, or any other text.",
};

export const numberOrNull = (text) => (text === "" || text == null ? null : Number(text));

/** Shares are typed as percentages. Rounding drops the binary noise of scaling by 100. */
export const shareOrNull = (text) => (text ? Number((text / 100).toPrecision(12)) : null);
export const percentText = (share) => (share == null ? "" : Number((share * 100).toPrecision(12)));

/** A part that isn't a number stays text, so that the API's complaint names it. */
export const numberList = (text) =>
  text
    .split(/[\s,;]+/)
    .filter(Boolean)
    .map((part) => (isFinite(part) ? Number(part) : part));
