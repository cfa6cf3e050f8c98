// Headings, cards and figures.

import { div, h, small } from "../lib/dom.js";
import { words } from "../lib/format.js";
import { link } from "../lib/routes.js";

export const heading = (title, about, ...tools) =>
  div("heading", div(null, h("h1", null, title), about && div("row muted", about)), tools);

export function card({ title, about, tools }, ...content) {
  const top = div("heading", div(null, h("h2", null, title), about && small(about)), tools);
  return h("section", { class: "card", "aria-label": title }, top, content);
}

/** Each tab is a label, an address and whether it is the one shown. */
export function tabs(label, entries) {
  const tab = ([text, href, isCurrent]) => h("a", { href, "aria-current": isCurrent && "page" }, text);
  return h("nav", { "aria-label": label }, entries.map(tab));
}

/** One headline figure. `tone` is a status or a severity. */
export const tile = (label, value, note, { tone } = {}) =>
  div(`tile ${tone || ""}`, h("span", null, label), h("strong", null, value), note && small(note));

/** Names and values, without those that are null. */
export function facts(values) {
  const known = Object.entries(values).filter(([, value]) => value != null);
  return h(
    "dl",
    { class: "facts" },
    known.map(([name, value]) => div(null, h("dt", null, name), h("dd", null, value))),
  );
}

export const disclosure = (label, ...content) =>
  h("details", null, h("summary", null, label), div("stack", content));

/** Its content is made when it is first opened. */
export function lazyDisclosure(label, content) {
  const node = h("details", null, h("summary", null, label));
  node.addEventListener("toggle", () => node.append(content()), { once: true });
  return node;
}

export const badge = (tone, text = words(tone)) => h("span", { class: `badge ${tone}` }, text);
export const tagLinks = (tags) =>
  tags.map((tag) => h("a", { class: "tag", href: link(["network"], { tag }) }, tag));
