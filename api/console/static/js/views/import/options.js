// The options for reading a file, and the question that an ambiguous one raises.

import { div, h } from "../../lib/dom.js";
import { UNIT, ZONE, field, form, valuesOf } from "../../parts/forms.js";
import { disclosure } from "../../parts/layout.js";
import { sentence } from "../../parts/states.js";

const TOLD = { "": "From the file" };
const USUAL = [
  { name: "timezone", label: "Time zone", ...ZONE, hint: "Of times without an offset, and of new elements." },
  { name: "unit", label: "Unit", ...UNIT },
  { name: "metric", label: "Metric", placeholder: "traffic" },
];
const RARE = [
  { name: "value_column", label: "Value column", hint: "A name or a number; * for a column per element." },
  { name: "element_column", label: "Element column", hint: "Join several with |." },
  { name: "time_column", label: "Time column", hint: "Join a date and an hour with |." },
  { name: "duration_column", label: "Duration column", hint: "For call records." },
  { name: "element", label: "Element", hint: "For a file that names none." },
  { name: "counter", label: "Counter" },
  { name: "sheet", label: "Sheet" },
  { name: "interval", label: "Interval", hint: "A span such as PT15M." },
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
  {
    name: "stamps",
    label: "Meaning of a time",
    options: { ...TOLD, start: "The start of its period", end: "The end of its period" },
  },
  { name: "skip_bad_rows", label: "Bad rows", options: { "": "Refuse the file", true: "Skip them" } },
];

export function optionsForm(onchange) {
  const node = form("stack", () => {}, USUAL.map(field), disclosure("Columns and format", RARE.map(field)));
  node.addEventListener("change", onchange);
  return node;
}

/** Asks for the option that the problem names, and puts the answer into `options`. */
export function question({ message, option, candidates }, options) {
  const { label, options: names } = [...USUAL, ...RARE].find(({ name }) => name === option);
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
