// Incidents, the worst first.

import { chosen } from "../../lib/fields.js";
import { link } from "../../lib/routes.js";
import { html } from "../../lib/ui.js";
import { Filters } from "../../parts/forms.js";
import { Incident, useIncidents } from "../../parts/incidents.js";
import { Heading } from "../../parts/layout.js";
import { Empty, Loaded } from "../../parts/states.js";
import { Pager, pageCursor } from "../../parts/table.js";
import { FAULT_FILTERS } from "./filters.js";

export function IncidentsPage() {
  const choice = chosen(FAULT_FILTERS);
  const { state, ...narrowed } = choice.values;
  const query = {
    ...choice.values,
    order: state === "raised" ? "worst" : "newest",
    cursor: pageCursor(),
    limit: 20,
  };
  const list = useIncidents((get) => get("incidents", query), [query]);
  const nothing =
    state === "raised" && !Object.values(narrowed).some(Boolean) && !query.cursor
      ? html`<${Empty} title="No open incidents" action=${["Go to the network", link(["network"])]}>Faults appear here as live samples arrive.<//>`
      : html`<${Empty} title="No incidents match" />`;
  const panel = (incident) =>
    html`<${Incident} key=${incident.id} incident=${incident} drafts=${list.drafts} />`;
  return html`
    <${Heading} title="Incidents" about="One for each cause, the worst open ones first">
      <div class="row links"><a href=${link(["alarms"])}>All alarms</a><a href=${link(["windows"])}>Maintenance windows</a></div>
    <//>
    <${Filters} choice=${choice} error=${list.error} />
    <${Loaded} read=${list} choice=${choice}>
      ${({ items }) => (items.length ? items.map(panel) : html`<div class="card">${nothing}</div>`)}
    <//>
    <${Pager} read=${list} />
  `;
}
