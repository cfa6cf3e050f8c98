// Alarms one by one: filter, acknowledge, and jump to the chart.

import { post } from "../../lib/api.js";
import { useAction, useGet } from "../../lib/data.js";
import { chosen } from "../../lib/fields.js";
import { FAULTS } from "../../lib/format.js";
import { address, link } from "../../lib/routes.js";
import { dateAndTime, offset } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { Button } from "../../parts/controls.js";
import { FaultLink, Severity, acknowledgement, lasted } from "../../parts/faults.js";
import { Filters } from "../../parts/forms.js";
import { Heading } from "../../parts/layout.js";
import { Empty, Failure, Loaded } from "../../parts/states.js";
import { Pager, Table, pageCursor } from "../../parts/table.js";
import { FAULT_FILTERS } from "./filters.js";

const COLUMNS = [
  ["Severity", (alarm) => html`<${Severity} of=${alarm} />`],
  ["Element", (alarm) => html`<${FaultLink} of=${alarm} />`, "text"],
  [
    "Fault",
    ({ kind, summary, clear_reason: reason }) =>
      html`${FAULTS[kind]}<small>${summary}${reason && `; ${reason}`}</small>`,
    "text",
  ],
  [
    "Began",
    (alarm) => html`${dateAndTime(alarm.start)}<small>${offset(alarm.start)} · ${lasted(alarm)}</small>`,
  ],
  ["", (alarm) => html`<${Acknowledger} alarm=${alarm} />`, "number"],
];

export function AlarmsPage() {
  const { incident } = address().params;
  const choice = chosen(FAULT_FILTERS);
  const list = useGet("alarms", { ...choice.values, incident, cursor: pageCursor(), limit: 50 });
  const about = `${incident ? `Of incident ${incident}, the` : "The"} newest first, each on its element's clock`;
  return html`
    <${Heading} title="Alarms" about=${about}><a href=${link([])}>Incidents</a><//>
    <div class="card">
      <${Filters} choice=${choice} error=${list.error} />
      <${Loaded} read=${list} choice=${choice}>${alarmTable}<//>
      <${Pager} read=${list} />
    </div>
  `;
}

const alarmTable = ({ items }) =>
  items.length
    ? html`<div class="alarms"><${Table} columns=${COLUMNS} rows=${items} /></div>`
    : html`<${Empty} title="No alarms match">Only live samples raise alarms. Outliers in older history are on each element's chart.<//>`;

function Acknowledger({ alarm }) {
  const { run, isBusy, error } = useAction();
  const { id, acknowledged, etag } = alarm;
  const toggle = () =>
    post(`alarms/${id}/${acknowledged ? "unacknowledge" : "acknowledge"}`, undefined, { etag });
  return html`
    <div class="row action">
      <small>${acknowledgement(alarm)}</small>
      <${Button} class=${acknowledged ? "small quiet" : "small"} isBusy=${isBusy} onClick=${() => run(toggle)}>
        ${acknowledged ? "Undo" : "Acknowledge"}
      <//>
      <${Failure} error=${error} />
    </div>
  `;
}
