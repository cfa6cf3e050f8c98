// The options for reading a file, and the question that an ambiguous one raises.

import { div, h } from "../../lib/dom.js";
import { field, form, valuesOf } from "../../parts/forms.js";
import { disclosure } from "../../parts/layout.js";
import { sentence } from "../../parts/states.js";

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

export function optionsForm({ usual, rare }, onchange) {
  const node = form("stack", () => {}, usual.map(field), disclosure("Columns and format", rare.map(field)));
  node.addEventListener("change", onchange);
  return node;
}

/** Asks for the option that the problem names, and puts the answer into `options`. */
export function question({ message, option, candidates }, { usual, rare }, options) {
  const { label, options: names } = [...usual, ...rare].find(({ name }) => name === option);
  const offered = candidates?.length ? candidates.map((value) => [value, names?.[value] ?? value]) : null;

  function answer() {
    const control = options.elements[option];
    control.value = valuesOf(asking).answer;
    control.dispatchEvent(new Event("change", { bubbles: true }));
  }

  const asking = form(
    "stack",
    answer,
    div("notice", sentence(message.split(`; give ${option}`)[0])),
    field({ name: "answer", label: `Choose the ${label.toLowerCase()}`, options: offered, required: true }),
    div("row", h("button", { class: "primary" }, "Continue")),
  );
  return asking;
}
