// Tables, and the API's lists a page at a time.

import { button, div, h } from "../lib/dom.js";
import { DASH } from "../lib/format.js";
import { region } from "./states.js";

/**
 * A column is its title, a function from a row to its cell, and classes:
 * `number` aligns right, `text` may wrap, and `wide-only` is left out on phones.
 */
export function table(columns, rows, { tall } = {}) {
  const titles = columns.map(([title, , classes]) => h("th", { scope: "col", class: classes }, title));
  const cells = (row) => columns.map(([, cell, classes]) => h("td", { class: classes }, cell(row) ?? DASH));
  const body = h(
    "tbody",
    null,
    rows.map((row) => h("tr", null, cells(row))),
  );
  return div(
    tall ? "scroll tall" : "scroll",
    h("table", null, h("thead", null, h("tr", null, titles)), body),
  );
}

/** A region that shows the page that `load(cursor)` gives. `restart()` goes back to the first. */
export function paged(load, show) {
  let cursors = [null];
  const node = region(async () => {
    const page = await load(cursors.at(-1));
    const earlier = cursors.length > 1 && cursors.slice(0, -1);
    const later = page.next_cursor && [...cursors, page.next_cursor];
    const pager = div(
      "row pager",
      `Page ${cursors.length}`,
      turner("Previous", earlier),
      turner("Next", later),
    );
    return [show(page), (earlier || later) && pager].filter(Boolean);
  });

  function turner(label, target) {
    const turn = async () => {
      cursors = target;
      await node.reload();
      const usable = [...node.querySelectorAll(".pager button:enabled")];
      (usable.find((other) => other.textContent === label) ?? usable[0])?.focus({ preventScroll: true });
    };
    return Object.assign(button(label, turn, "small"), { disabled: !target });
  }

  node.restart = () => {
    cursors = [null];
    node.reload();
  };
  return node;
}
