// An inventory: the changes that it would make, and those that it made.

import { div, h, small } from "../../lib/dom.js";
import { count, number, words } from "../../lib/format.js";
import { link } from "../../lib/routes.js";
import { fieldChanges } from "../../parts/changes.js";
import { badge, facts, tile } from "../../parts/layout.js";
import { caveats } from "../../parts/states.js";
import { table } from "../../parts/table.js";
import { DIALECT, ELEMENT_COLUMN, LEVELS } from "./options.js";

const MOST_SHOWN = 500;
const COLUMNS = [
  ["Element", ({ element }) => element, "text"],
  ["", ({ action }) => badge(action === "created" ? "found" : "major", words(action))],
  ["Fields", fieldChanges, "text"],
];

export const INVENTORY = {
  label: "Inventory",
  about: "The tree and its settings, from a planner's spreadsheet",
  formats:
    "CSV or Excel with a row for each cell, and columns such as Cell, Site, BSC, TRX, Channels, Lat and Lon.",
  route: "inventory",
  usual: [LEVELS, ELEMENT_COLUMN],
  rare: DIALECT,
  confirmation: ({ created, changed }) => `Apply ${count(created + changed, "change")}`,
  preview,
  receipt,
};

function preview(reply, _, confirm) {
  const { read_as: read, changes, created, changed } = reply;
  return [
    totals(reply),
    caveats(reply),
    created + changed
      ? div("row", confirm, small("Nothing is stored until you confirm."))
      : div("notice", "The network is like this already."),
    read && [
      h("h3", null, "How it is read"),
      facts({
        Element: read.element_column,
        Levels: read.levels.join(", then ") || null,
        ...Object.fromEntries(Object.entries(read.columns).map(([name, column]) => [words(name), column])),
      }),
    ],
    changes.length > 0 && [
      h("h3", null, "The changes"),
      table(COLUMNS, changes.slice(0, MOST_SHOWN), { tall: true }),
    ],
    created + changed > MOST_SHOWN && small(`The first ${MOST_SHOWN}, from the top of the tree down.`),
  ];
}

function receipt(reply) {
  return [
    h("h3", null, `Applied ${count(reply.created + reply.changed, "change")}`),
    totals(reply),
    caveats(reply),
    div(
      "row",
      h("a", { class: "button primary", href: link(["network"]) }, "Go to the network"),
      h("a", { class: "button", href: link(["import"]) }, "Import samples"),
    ),
  ];
}

const totals = ({ rows, created, changed, unchanged }) =>
  div(
    "tiles",
    tile("Rows", number(rows)),
    tile("New elements", number(created), "groups included"),
    tile("Changed", number(changed), null, { tone: changed > 0 && "major" }),
    tile("Unchanged", number(unchanged)),
  );
