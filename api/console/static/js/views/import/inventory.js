// An inventory: the changes that it would make, and those that it made.

import { listOf } from "../../lib/fields.js";
import { capitalised, count, number } from "../../lib/format.js";
import { link } from "../../lib/routes.js";
import { settingName } from "../../lib/settings.js";
import { html } from "../../lib/ui.js";
import { changeText, inheritedText } from "../../parts/changes.js";
import { Fold } from "../../parts/controls.js";
import { Field } from "../../parts/forms.js";
import { Facts, Tile } from "../../parts/layout.js";
import { Caveats } from "../../parts/states.js";
import { Table } from "../../parts/table.js";
import { DIALECT, ELEMENT_COLUMN, LEVELS, TOLD } from "./options.js";

const MOST_SHOWN = 500;
const COLUMNS = [
  ["Element", ({ element }) => element, "text"],
  ["Change", (change) => changeText(change), "text"],
];
/** Those that a column can be chosen for. The option `column` takes any other too. */
const MAPPABLE =
  "parent kind channels trx latitude longitude timezone unit tags sector band bandwidth_mhz retired_at".split(
    " ",
  );

export const INVENTORY = {
  label: "Inventory",
  about: "The tree and its settings, from a planner's spreadsheet",
  formats:
    "CSV or Excel with a row for each cell, and columns such as Cell, Site, BSC, TRX, Channels, Lat and Lon.",
  route: "inventory",
  usual: [LEVELS, ELEMENT_COLUMN],
  rare: [
    {
      name: "column",
      label: "Setting's column",
      rows: 2,
      ...listOf({}, "\n"),
      hint: "One on each line, such as channels:Kanäle.",
    },
    {
      name: "fill_down",
      label: "Blank levels",
      options: { ...TOLD, true: "Are those of the row above", false: "Are blank" },
    },
    ...DIALECT,
  ],
  confirmation: ({ created, changed }) => `Apply ${count(created + changed, "change")}`,
  Preview,
  Receipt,
};

export const ChangeTable = ({ changes }) => html`
  <${Table} columns=${COLUMNS} rows=${changes.slice(0, MOST_SHOWN)} isTall />
  ${changes.length > MOST_SHOWN && html`<small>The first ${MOST_SHOWN}, from the top of the tree down.</small>`}
`;

function Preview({ reply, query, confirm, onChange }) {
  const { read_as: read, changes, inherited_changes: inherited, created, changed } = reply;
  const named = Object.entries(read?.columns ?? {}).map(([name, column]) => [
    capitalised(settingName(name)),
    column,
  ]);
  return html`
    ${totals(reply)}
    <${Caveats} of=${reply} />
    ${created + changed ? confirm : html`<div class="notice">The network is like this already.</div>`}
    ${
      read &&
      html`
      <h3>How it is read</h3>
      <${Facts} of=${{ Element: read.element_column, Levels: read.levels.join(", then ") || null, ...Object.fromEntries(named) }} />
      ${
        read.titles &&
        html`
        <${Fold} label="Choose the columns" startsOpen=${Boolean(query.column)}>${mapping(read, query.column ?? [], onChange)}<//>
      `
      }
    `
    }
    ${changes.length > 0 && html`<h3>The changes</h3><${ChangeTable} changes=${changes} />`}
    ${inherited.length > 0 && html`<ul class="effects">${inherited.slice(0, MOST_SHOWN).map((change) => html`<li>${inheritedText(change)}</li>`)}</ul>`}
  `;
}

/** A choice of column for each setting. `given` are the lines of the option `column`. */
function mapping({ titles, columns }, given, onChange) {
  const options = [["", "None"], ...titles.map((title) => [title])];
  const choice = (name) => {
    const choose = (title) =>
      onChange({
        column: [...given.filter((line) => !line.startsWith(`${name}:`)), `${name}:${title}`].join("\n"),
      });
    return html`<${Field} key=${name} field=${{ name, label: capitalised(settingName(name)), options }} text=${columns[name] ?? ""} onChange=${choose} />`;
  };
  return html`<div class="fields">${[...new Set([...MAPPABLE, ...Object.keys(columns)])].map(choice)}</div>`;
}

function Receipt({ reply }) {
  return html`
    <h3>Applied ${count(reply.created + reply.changed, "change")}</h3>
    ${totals(reply)}
    <${Caveats} of=${reply} />
    <div class="row">
      <a class="button primary" href=${link(["network"])}>Go to the network</a>
      <a class="button" href=${link(["import"])}>Import samples</a>
    </div>
  `;
}

const totals = ({ rows, created, changed, unchanged }) => html`
  <div class="tiles">
    <${Tile} label="Rows" value=${number(rows)} />
    <${Tile} label="New elements" value=${number(created)} note="groups included" />
    <${Tile} label="Changed" value=${number(changed)} tone=${changed > 0 && "major"} />
    <${Tile} label="Unchanged" value=${number(unchanged)} />
  </div>
`;
