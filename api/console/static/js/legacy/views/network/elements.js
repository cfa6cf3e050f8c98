// Elements, searched and paged by the server.

import { get } from "../../lib/api.js";
import { div, h } from "../../lib/dom.js";
import { number, unitName } from "../../lib/format.js";
import { elementLink } from "../../lib/routes.js";
import { dateAndTime } from "../../lib/time.js";
import { tagLinks } from "../../parts/layout.js";
import { empty } from "../../parts/states.js";
import { paged, table } from "../../parts/table.js";

const latest = ({ series }) =>
  series
    .map(({ end }) => end)
    .sort()
    .at(-1);

const COLUMNS = [
  ["Element", ({ id }) => h("a", { href: elementLink(id) }, id), "text"],
  ["Below", ({ parent }) => parent, "wide-only"],
  ["Tags", ({ tags }) => div("row", tagLinks(tags)), "wide-only"],
  ["Unit", ({ unit }) => unit && unitName(unit), "wide-only"],
  ["Channels", ({ channels }) => number(channels), "number wide-only"],
  ["Samples until", (element) => latest(element) && dateAndTime(latest(element)), "number"],
];

export const elementList = (tag, search) =>
  paged(
    (cursor) => get("elements", { tag, search, cursor, limit: 25 }),
    ({ items }) =>
      items.length
        ? table(COLUMNS, items)
        : empty("Nothing matches", "Search looks for part of a name or of a tag."),
  );
