// What stands in for content: while it loads, when there is none, and when it fails.

import { Problem } from "../lib/api.js";
import { button, div, fill, h } from "../lib/dom.js";
import { capitalised } from "../lib/format.js";

const REFRESH_MS = 30_000;

/** A part of the page that shows what `load` resolves to, or why it failed. `reload()` does so again. */
export function region(load) {
  const node = div("region");
  let latest = 0;
  node.reload = async () => {
    const turn = ++latest;
    node.ariaBusy = "true";
    const content = await Promise.resolve()
      .then(load)
      .catch((error) => failure(error, node.reload));
    if (turn === latest) fill(node, content).ariaBusy = "false";
  };
  node.reload();
  return node;
}

/** A region that takes no room until it has something to show. */
export function optional(load) {
  const node = region(load);
  node.classList.add("optional");
  return node;
}

/** Reloads a region for as long as it is shown, except while someone is working in it. */
export function keptFresh(node) {
  const timer = setInterval(() => {
    if (!node.isConnected) clearInterval(timer);
    else if (!document.hidden && !node.querySelector(":focus-visible, details[open]")) node.reload();
  }, REFRESH_MS);
  return node;
}

/** `action` is the label and the address of a link. */
export function empty(title, text, action) {
  const way = action && h("a", { class: "button", href: action[1] }, action[0]);
  return div("empty", h("strong", null, title), text && h("p", null, text), way);
}

export function failure(error, retry) {
  if (!(error instanceof Problem)) reportError(error);
  const isFinal = error.status === 404 || error.status === 422;
  const text = error.status === 401 ? "This needs an API key" : error.message;
  return h(
    "div",
    { class: "failure", role: "alert" },
    sentence(text),
    retry && !isFinal && button("Try again", retry, "small"),
  );
}

/** The warnings of some replies, each once. */
export function caveats(...replies) {
  const messages = new Set(replies.flatMap((reply) => reply?.warnings ?? []).map(({ message }) => message));
  const items = [...messages].map((message) => h("li", null, sentence(message)));
  return items.length > 0 && h("ul", { class: "caveats", "aria-label": "Warnings" }, items);
}

/** The API's messages may start with a field's name, which stays as it is spelt. */
export const sentence = (text) => (/^[a-z]+ /.test(text) ? capitalised(text) : text).replace(/\.?$/, ".");
