// A file of samples: its options, what it would do, and what it did.

import { SPAN, UNIT, WHOLE, ZONE } from "../../lib/fields.js";
import { count, number, words } from "../../lib/format.js";
import { elementLink, link } from "../../lib/routes.js";
import { dateAndTime, duration, offset, spanSeconds } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { Fold } from "../../parts/controls.js";
import { Facts, Tile } from "../../parts/layout.js";
import { Caveats } from "../../parts/states.js";
import { Table } from "../../parts/table.js";
import { Adoption } from "./adoption.js";
import { ChangeTable } from "./inventory.js";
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
    { name: "interval", label: "Interval", ...SPAN, hint: "Such as 15 min." },
    {
      name: "resample",
      label: "Stamps off the grid",
      options: { "": "Refuse them", mean: "Average them", sum: "Sum them", max: "Take the largest" },
    },
    { name: "cumulative", label: "Values", options: { "": "For each period", true: "Running totals" } },
    ...DIALECT,
    {
      name: "year",
      label: "Year",
      ...WHOLE,
      min: 1970,
      max: 2200,
      hint: "Of the first date, where dates have none.",
    },
    {
      name: "stamps",
      label: "Meaning of a time",
      options: { ...TOLD, start: "The start of its period", end: "The end of its period" },
    },
    { name: "skip_bad_rows", label: "Bad rows", options: { "": "Refuse the file", true: "Skip them" } },
  ],
  confirmation: ({ accepted }) => `Import ${count(accepted, "sample")}`,
  Preview,
  Receipt,
};

const FIRST_SAMPLES = [
  ["Element", (sample) => sample.element, "text"],
  ["Period starts", (sample) => zoned(sample.timestamp), "text"],
  ["Value", (sample) => String(sample.value), "number"],
];
const SKIPPED_ROWS = [
  ["Row", ({ row }) => number(row)],
  ["Cause", ({ cause }) => cause, "text"],
];

function Preview({ reply, query, confirm }) {
  const { read_as: read, changes, metrics, warnings } = reply;
  const isUtcAssumed =
    !query.timezone &&
    reply.created_elements > 0 &&
    !warnings.some(({ code }) => code === "assumed_timezone");
  return html`
    ${totals(reply)}
    ${isUtcAssumed && html`<div class="notice">New elements that inherit no zone will keep their days and hours in UTC. Set the time zone if their clock is another.</div>`}
    <${Caveats} of=${reply} />
    ${confirm}
    <h3>How it is read</h3>
    <${Facts} of=${{ ...layout(reply), Metrics: metrics.length > 1 ? metrics.join(", ") : null }} />
    <h3>The first samples</h3>
    <${Table} columns=${FIRST_SAMPLES} rows=${reply.preview} />
    ${changes.length > 0 && html`<${Fold} label="${count(changes.length, "change")} to the tree"><${ChangeTable} changes=${changes} /><//>`}
    ${read.skipped > 0 && html`<${Fold} label="${count(read.skipped, "bad row")} skipped"><${Table} columns=${SKIPPED_ROWS} rows=${read.skipped_rows} isTall /><//>`}
  `;
}

function Receipt({ reply }) {
  const names = [...new Set(reply.preview.map(({ element }) => element))];
  const isSuggested = Object.keys(reply.suggested_metrics).length > 0;
  const chart = (name, i) =>
    html`<a class=${i || isSuggested ? "button" : "button primary"} href=${elementLink(name, { metric: reply.metrics[0] })}>Open ${name}</a>`;
  return html`
    <h3>Imported ${count(reply.accepted, "sample")}</h3>
    ${totals(reply)}
    ${reply.live > 0 && html`<small>${number(reply.live)} were live: ${count(reply.alarms_raised, "alarm")} raised, ${number(reply.alarms_cleared)} cleared.</small>`}
    <${Caveats} of=${reply} />
    ${isSuggested && html`<${Adoption} reply=${reply} />`}
    <div class="row">${names.map(chart)}<a class="button" href=${link(["network"])}>Go to the network</a></div>
  `;
}

const totals = (reply) => html`
  <div class="tiles">
    <${Tile} label="Elements" value=${number(reply.elements)} note="${number(reply.created_elements)} new" />
    <${Tile} label="New samples" value=${number(reply.new)} />
    <${Tile} label="Unchanged" value=${number(reply.unchanged)} note="stored already" />
    <${Tile} label="Replaced" value=${number(reply.replaced)} note="stored with another value" tone=${reply.replaced > 0 && "major"} />
  </div>
`;

function layout({ read_as: read, start, end }) {
  return {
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
  };
}
