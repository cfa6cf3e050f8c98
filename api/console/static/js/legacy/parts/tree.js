// The tree below an element, opened a level at a time, with each branch's state and traffic.

import { sparkline } from "../charts/sparkline.js";
import { get } from "../lib/api.js";
import { button, div, fill, h, muted } from "../lib/dom.js";
import { count, quantity } from "../lib/format.js";
import { elementLink } from "../lib/routes.js";
import { dateAndTime } from "../lib/time.js";
import { badge } from "./layout.js";
import { region } from "./states.js";

const AT_ONCE = 50;

/** `parent` is null for the top of the network. `nothing` stands in if there is no element. */
export const tree = (parent, metric, nothing) => level(parent, metric, null, nothing);

function level(parent, metric, cursor, nothing) {
  return region(async () => {
    const query = { parent, cursor, limit: AT_ONCE };
    const { items, next_cursor: next } = await get("tree", query);
    if (!items.length) return nothing;
    const traffic = new Map(items.map(({ id }) => [id, div("traffic")]));
    // A large group's total takes a moment, so the rows don't wait for it, and do without if it fails.
    get("tree", { ...query, metric }).then(
      (page) =>
        page.items.forEach(({ id, last_day: day }) => traffic.has(id) && fill(traffic.get(id), lastDay(day))),
      () => {},
    );
    const more =
      next && button("Show more", () => more.replaceWith(level(parent, metric, next)), "small quiet");
    const rows = items.map((item) =>
      branch(item, metric, traffic.get(item.id), items.length === 1 && !cursor),
    );
    return [h("ul", { class: "tree" }, rows), more];
  });
}

function branch({ id, kind, cells, retired, severity }, metric, traffic, startsOpen) {
  const below = div("below");
  const toggle = h("button", { type: "button", class: "twisty", "aria-label": `Below ${id}`, onclick: turn });

  function turn() {
    const opens = toggle.ariaExpanded !== "true";
    toggle.ariaExpanded = opens;
    fill(below, opens && level(id, metric, null));
  }

  toggle.ariaExpanded = false;
  if (cells && startsOpen) turn();
  return h(
    "li",
    null,
    div(
      "branch",
      cells ? toggle : h("span"),
      div(
        "row",
        h("a", { href: elementLink(id, { metric }) }, id),
        muted([kind, cells && count(cells, "cell")].filter(Boolean).join(" · ")),
        retired ? badge("cleared", "Retired") : severity && badge(severity),
      ),
      traffic,
    ),
    below,
  );
}

function lastDay(day) {
  if (!day) return null;
  const title = `In the period until ${dateAndTime(day.end)}`;
  return [
    sparkline(day.values),
    h("span", { class: "number", title }, quantity(day.values.at(-1), day.unit)),
  ];
}
