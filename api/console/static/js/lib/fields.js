// What is typed into fields: its kinds, its checks, and its values for the API.
//
// A field is `{name, label, value, hint, placeholder, required}`, with one of the kinds below spread into it,
// or with `options` (a select), `rows` (a text area) or `type`. `api` is its name in the API, if that is
// another. With `when(texts)` it is there only while that holds.

import { UNITS, number } from "./format.js";
import { plainly } from "./messages.js";
import { address } from "./routes.js";
import { spanOf, spanText } from "./time.js";

/** Shares are typed as percentages. Rounding drops the binary noise of scaling by 100. */
export const percentText = (share) => (share == null ? "" : String(Number((share * 100).toPrecision(12))));

export const NUMBER = { isNumber: true, min: 0, read: Number };
export const WHOLE = { ...NUMBER, isWhole: true, min: 1 };
export const PERCENT = {
  ...NUMBER,
  read: (text) => Number((text / 100).toPrecision(12)),
  write: percentText,
};
export const SPAN = {
  read: spanOf,
  write: spanText,
  check: (text) => (spanOf(text) ? null : "Give a whole number and a unit, such as 6 weeks or 20 min."),
};
export const ZONE = { suggestions: ["UTC", ...Intl.supportedValuesOf("timeZone")].map((zone) => [zone]) };
export const UNIT = {
  suggestions: [...UNITS],
  hint: "carried_erlang, offered_erlang, calls, or any other text.",
};

/** A list of one kind, with commas between or with another `separator`. */
export function listOf(kind, separator = ",") {
  const parts = (text) =>
    text
      .split(kind.isNumber ? /[\s,;]/ : separator)
      .map((part) => part.trim())
      .filter(Boolean);
  return {
    read: (text) => parts(text).map(kind.read ?? String),
    write: (values) => values.join(separator === "," ? ", " : separator),
    check: (text) =>
      parts(text)
        .map((part) => complaint(kind, part))
        .find(Boolean),
  };
}

const idsFound = (query) => async (get, typed) => {
  const { items } = await get("elements", { ...query, search: typed, limit: 20 });
  return items.map(({ id, kind }) => [id, kind ?? ""]);
};
/** These suggest ids as they are typed. */
export const ELEMENT = { suggest: idsFound({}) };
export const GROUP = { suggest: idsFound({ groups: true }) };
export const UNDER = { name: "under", label: "Group", placeholder: "All", ...GROUP };
export const TAG = { name: "tag", label: "Tag" };

/** A select's options, given as [value, label] pairs or as an object, as pairs. */
export const pairsOf = (options) => (Array.isArray(options) ? options : Object.entries(options));

/** What a field shows until it is changed. */
export function initialText({ value, options, write = String }) {
  return value == null ? String((options && pairsOf(options)[0]?.[0]) ?? "") : write(value);
}

/** What is wrong with a field's text, in its own units, or null. */
export function complaint({ required, isNumber, isWhole, min, max, check }, text) {
  if (text === "") return required ? "This is needed." : null;
  if (!isNumber) return check?.(text) ?? null;
  const value = Number(text);
  if (text.includes(",")) return "Write it without commas, and with a point for decimals.";
  if (Number.isFinite(value) && !(value < min || value > max) && (!isWhole || Number.isInteger(value)))
    return check?.(text) ?? null;
  const from = min > -Infinity && number(min);
  const range =
    max == null
      ? from && ` of ${from} or more`
      : from
        ? ` from ${from} to ${number(max)}`
        : ` up to ${number(max)}`;
  return `Give a ${isWhole ? "whole " : ""}number${range || ""}.`;
}

/**
 * The fields with these texts in place of their initial ones: `{fields, texts, values, errors, isValid}`.
 * `values` are by the API's names and in its units, and null where a field is empty.
 */
export function filledIn(allFields, given) {
  const isOffered = ({ options }, text) => !options || pairsOf(options).some(([one]) => String(one) === text);
  const textOf = (field) =>
    given[field.name] != null && isOffered(field, given[field.name]) ? given[field.name] : initialText(field);
  const texts = Object.fromEntries(allFields.map((field) => [field.name, textOf(field)]));
  const fields = allFields.filter(({ when }) => when?.(texts) ?? true);
  const [values, errors] = [{}, {}];
  for (const field of fields) {
    const text = texts[field.name].trim();
    const wrong = complaint(field, text);
    if (wrong) errors[field.name] = wrong;
    else values[field.api ?? field.name] = text === "" ? null : (field.read ?? String)(text);
  }
  return { fields, texts, values, errors, isValid: Object.keys(errors).length === 0 };
}

/** The fields as the address fills them in. */
export const chosen = (fields) => filledIn(fields, address().params);

/** The parts of a refusal that name one of these fields, by the field's name. */
export function refusals(problem, fields) {
  if (![404, 409, 422].includes(problem?.status)) return {};
  const naming = fields.filter(({ suggest }) => suggest);
  if (problem.status === 404 && naming.length === 1 && /no element/.test(problem.message))
    return { [naming[0].name]: plainly(problem.message) };
  const found = {};
  for (const part of problem.message.split(/; (?=[\w.[\]]+: )/)) {
    const [, path, text] = part.match(/^([\w.[\]]+): (.*)$/s) ?? [];
    const isNamed = ({ name, api = name }) =>
      path === api || path?.startsWith(`${api}.`) || path?.startsWith(`${api}[`);
    const field = fields.find(isNamed) ?? fields.find(({ name }) => name.startsWith(`${path}.`));
    if (field) found[field.name] ??= plainly(inUnitsOf(field, text));
  }
  return found;
}

/** The API speaks of a share as a fraction, where its field has percent. */
function inUnitsOf({ write }, text) {
  const told = text.replace(/^Input should be/, "It must be");
  if (write !== percentText) return told;
  return told.replace(
    /(?<=than |to |not |and |between |from )'?(-?\d+(?:\.\d+)?(?:e-?\d+)?)'?/g,
    (_, share) => `${percentText(share)}%`,
  );
}
