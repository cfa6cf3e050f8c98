// Tables, and the API's lists a page at a time.

import { DASH } from "../lib/format.js";
import { listIn, rememberList } from "../lib/routes.js";
import { classes, html } from "../lib/ui.js";

/**
 * A column is its title, a function from a row to its cell, and classes: `number` aligns right, `text` may
 * wrap, and `wide-only` is left out on phones. `rowKey` tells rows apart, so that each keeps its focus.
 */
export function Table({ columns, rows, rowKey = (row, i) => row.id ?? i, isTall }) {
  const cells = (row) => columns.map(([, cell, look]) => html`<td class=${look}>${cell(row) ?? DASH}</td>`);
  return html`
    <div class=${classes("scroll", isTall && "tall")}>
      <table>
        <thead><tr>${columns.map(([title, , look]) => html`<th scope="col" class=${look}>${title}</th>`)}</tr></thead>
        <tbody>${rows.map((row, i) => html`<tr key=${rowKey(row, i)}>${cells(row)}</tr>`)}</tbody>
      </table>
    </div>
  `;
}

/** The cursor of the page that the address asks for. The parameter `name` holds all that lead there. */
export const pageCursor = (name = "page") => listIn(name).at(-1);

/** Previous and Next for a `read` whose data have a `next_cursor`. It stands outside that read's `Loaded`. */
export function Pager({ read, name = "page" }) {
  const cursors = listIn(name);
  const next = read.data?.next_cursor;
  if (!cursors.length && !next) return null;
  // A button that is really disabled would lose the focus.
  const turner = (label, target) => html`
    <button type="button" class="small" aria-disabled=${!target} onClick=${() => target && rememberList(name, target)}>${label}</button>
  `;
  return html`
    <div class="row pager">
      Page ${cursors.length + 1}
      ${turner("Previous", cursors.length > 0 && cursors.slice(0, -1))}
      ${turner("Next", next && !read.isLoading && [...cursors, next])}
    </div>
  `;
}
