// The tree below an element, opened a level at a time, with each branch's state and traffic.

import { Sparkline } from "../charts/sparkline.js";
import { everyMinutes, useGet } from "../lib/data.js";
import { count, quantity } from "../lib/format.js";
import { elementLink, listIn, rememberList } from "../lib/routes.js";
import { dateAndTime } from "../lib/time.js";
import { html } from "../lib/ui.js";
import { Badge } from "./layout.js";
import { Loaded } from "./states.js";

const AT_ONCE = 50;
const MANY_CELLS = 2000;

/**
 * `parent` is null for the top of the network. `nothing` stands in if there is no element.
 * The address holds the branches that are `open` or `closed`, and in `more` the levels that are continued.
 */
export function Tree({ parent, metric, nothing, cursor, part = 0 }) {
  const query = { parent, cursor, limit: AT_ONCE };
  const level = useGet("tree", query);
  const cells = level.data?.items.reduce((sum, branch) => sum + branch.cells, 0);
  // A large group's total takes a moment, so the rows don't wait for it, and do without if it fails.
  const traffic = useGet(
    level.data?.items.length ? "tree" : null,
    { ...query, metric },
    { version: everyMinutes(cells > MANY_CELLS ? 5 : 1) },
  );
  const days = new Map(traffic.data?.items.map(({ id, last_day: day }) => [id, day]));
  const continuation = `${part + 1} ${parent ?? ""}`;

  function branches({ items, next_cursor: next }) {
    if (!items.length) return nothing;
    const isOnly = items.length === 1 && !cursor;
    const rest = listIn("more").includes(continuation)
      ? html`<${Tree} parent=${parent} metric=${metric} cursor=${next} part=${part + 1} />`
      : html`<button type="button" class="small quiet" onClick=${() => note("more", continuation, true)}>Show more</button>`;
    return html`
      <ul class="tree">
        ${items.map((item) => html`<${Branch} key=${item.id} ...${item} metric=${metric} day=${days.get(item.id)} startsOpen=${isOnly} />`)}
      </ul>
      ${next && rest}
    `;
  }

  return html`<${Loaded} read=${level}>${branches}<//>`;
}

function note(list, entry, isIn) {
  rememberList(list, [...listIn(list).filter((other) => other !== entry), ...(isIn ? [entry] : [])]);
}

function Branch({ id, kind, cells, retired, severity, metric, day, startsOpen }) {
  const isOpen = cells > 0 && (listIn("open").includes(id) || (startsOpen && !listIn("closed").includes(id)));
  const turn = () => (note("open", id, !isOpen), note("closed", id, isOpen && startsOpen));
  return html`
    <li>
      <div class="branch">
        ${cells ? html`<button type="button" class="twisty" aria-label="Below ${id}" aria-expanded=${isOpen} onClick=${turn} />` : html`<span />`}
        <div class="row">
          <a href=${elementLink(id, { metric })}>${id}</a>
          <span class="muted">${[kind, cells && count(cells, "cell")].filter(Boolean).join(" · ")}</span>
          ${retired ? html`<${Badge} tone="cleared">Retired<//>` : severity && html`<${Badge} tone=${severity} />`}
        </div>
        <div class="traffic">
          ${
            day &&
            html`
            <${Sparkline} values=${day.values} />
            <span class="number" title="In the period until ${dateAndTime(day.end)}">${quantity(day.values.at(-1), day.unit)}</span>
          `
          }
        </div>
      </div>
      <div class="below">${isOpen && html`<${Tree} parent=${id} metric=${metric} />`}</div>
    </li>
  `;
}
