// A file of samples: its options, what it would do, and what it did.

import { div, h, small } from "../../lib/dom.js";
import { count, number, words } from "../../lib/format.js";
import { elementLink, link } from "../../lib/routes.js";
import { dateAndTime, duration, offset, spanSeconds } from "../../lib/time.js";
import { UNIT, ZONE } from "../../parts/forms.js";
import { disclosure, facts, tile } from "../../parts/layout.js";
import { caveats } from "../../parts/states.js";
import { table } from "../../parts/table.js";
import { DIALECT, ELEMENT_COLUMN, LEVELS, TOLD } from "./options.js";

const SHAPES = { long: "A row per sample", wide: "A column per element", calls: "Call records" };
const DATE_ORDERS = { dmy: "Day first", mdy: "Month first", ymd: "Year first" };
const zoned = (stamp) => stamp && `${dateAndTime(stamp)} ${offset(stamp)}`;

export const SAMPLES = {
  label: "Samples",
  about: "History from an export, or call records",
  formats: "CSV, Excel, Parquet, XML counters, call records or JSON, plain or packed.",
  route: "samples",
  usual: [
    {
      name: "timezone",
      label: "Time zone",
      ...ZONE,
      hint: "Of times without an offset, and of new elements.",
    },
    { name: "unit", label: "Unit", ...UNIT },
    { name: "metric", label: "Metric", placeholder: "traffic", hint: "* takes every column of numbers." },
    LEVELS,
  ],
  rare: [
    { name: "value_column", label: "Value column", hint: "A name or a number; * for a column per element." },
    ELEMENT_COLUMN,
    { name: "time_column", label: "Time column", hint: "Join a date and an hour with |." },
    { name: "duration_column", label: "Duration column", hint: "For call records." },
    { name: "element", label: "Element", hint: "For a file that names none." },
    { name: "counter", label: "Counter" },
    { name: "interval", label: "Interval", hint: "A span such as PT15M." },
    {
      name: "resample",
      label: "Stamps off the grid",
      options: { "": "Refuse them", mean: "Average them", sum: "Sum them", max: "Take the largest" },
    },
    { name: "cumulative", label: "Values", options: { "": "For each period", true: "Running totals" } },
    ...DIALECT,
    {
      name: "stamps",
      label: "Meaning of a time",
      options: { ...TOLD, start: "The start of its period", end: "The end of its period" },
    },
    { name: "skip_bad_rows", label: "Bad rows", options: { "": "Refuse the file", true: "Skip them" } },
  ],
  confirmation: ({ accepted }) => `Import ${count(accepted, "sample")}`,
  preview,
  receipt,
};

function preview(reply, { timezone }, confirm) {
  const { read_as: read } = reply;
  const samples = [
    ["Element", (sample) => sample.element, "text"],
    ["Period starts", (sample) => zoned(sample.timestamp), "text"],
    ["Value", (sample) => String(sample.value), "number"],
  ];
  const isUtcAssumed = !timezone && reply.created_elements > 0;
  return [
    totals(reply),
    isUtcAssumed &&
      div(
        "notice",
        "New elements will keep their days and hours in UTC. Set the time zone if their clock is another.",
      ),
    caveats(reply),
    div("row", confirm, small("Nothing is stored until you confirm.")),
    h("h3", null, "How it is read"),
    layout(reply),
    h("h3", null, "The first samples"),
    table(samples, reply.preview),
    read.skipped > 0 && disclosure(`${count(read.skipped, "bad row")} skipped`, skippedRows(read)),
  ];
}

function receipt(reply, { metric }) {
  const names = [...new Set(reply.preview.map(({ element }) => element))];
  const charts = names.map((name, i) =>
    h("a", { class: i ? "button" : "button primary", href: elementLink(name, { metric }) }, `Open ${name}`),
  );
  return [
    h("h3", null, `Imported ${count(reply.accepted, "sample")}`),
    totals(reply),
    reply.live > 0 &&
      small(
        `${number(reply.live)} were live: ${count(reply.alarms_raised, "alarm")} raised, ${number(reply.alarms_cleared)} cleared.`,
      ),
    caveats(reply),
    div("row", charts, h("a", { class: "button", href: link(["network"]) }, "Go to the network")),
  ];
}

function totals(reply) {
  return div(
    "tiles",
    tile("Elements", number(reply.elements), `${number(reply.created_elements)} new`),
    tile("New samples", number(reply.new)),
    tile("Unchanged", number(reply.unchanged), "stored already"),
    tile("Replaced", number(reply.replaced), "stored with another value", {
      tone: reply.replaced > 0 && "major",
    }),
  );
}

function layout({ read_as: read, start, end }) {
  return facts({
    Format: [read.format.replace("_", " ").toUpperCase(), read.compression, read.encoding]
      .filter(Boolean)
      .join(", "),
    Layout: SHAPES[read.shape],
    Sheet: read.sheet,
    Separator: read.separator && words(read.separator),
    "Element column": read.element_column,
    "Time column": read.time_column,
    "Value column": read.value_column,
    "Duration column": read.duration_column,
    Counter: read.counter,
    Levels: read.levels?.length ? [read.levels].flat().join(", then ") : null,
    "Decimal mark": read.decimal && words(read.decimal),
    Dates: DATE_ORDERS[read.date_order],
    "A time marks": `The ${read.stamps} of its period`,
    "Times read in": read.timezone,
    Interval: read.interval ? duration(spanSeconds(read.interval)) : "Differs by element",
    From: zoned(start),
    To: zoned(end),
    Rows: number(read.rows),
    "Without a value": read.missing ? number(read.missing) : null,
    "Marked suspect": read.suspect ? number(read.suspect) : null,
  });
}

const skippedRows = ({ skipped_rows: rows }) =>
  table(
    [
      ["Row", ({ row }) => number(row)],
      ["Cause", ({ cause }) => cause, "text"],
    ],
    rows,
    { tall: true },
  );
