// An element: its heading, its open faults, and a tab for each question about it.

import { elementPath } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { chosen } from "../../lib/fields.js";
import { capitalised, count, unitName, words } from "../../lib/format.js";
import { address, elementLink, link, remember } from "../../lib/routes.js";
import { date, duration } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { Filters } from "../../parts/forms.js";
import { Incident, useIncidents } from "../../parts/incidents.js";
import { Badge, Heading, Tabs, TagLinks } from "../../parts/layout.js";
import { Empty, Loaded } from "../../parts/states.js";
import { GroupCards } from "./overview.js";
import { Subject } from "./subject.js";
import { TABS } from "./tabs.js";

const SUMMED = ["traffic", "count", "gauge"];
const [FAULTS_SHOWN, MOST_FAULTS] = [3, 20];

export function ElementPage({ path: [id = "", tab = ""] }) {
  async function load(get) {
    const element = await get(elementPath(id));
    const hasMore = element.children > 0 || Object.values(element.metrics).some(({ numerator }) => numerator);
    return { element, series: hasMore ? (await get(elementPath(id, "series"))).items : element.series };
  }
  const read = useData(id ? load : null, [id]);
  if (!id || read.error?.status === 404)
    return html`<${Empty} title="No such element" action=${["Search the network", link(["network"])]}>Nothing is named “${id}”.<//>`;
  return html`
    <${Loaded} read=${read}>
      ${({ element, series }) => html`<${Shown} subject=${new Subject(element, series, address().params.metric)} tab=${tab} />`}
    <//>
  `;
}

function Shown({ subject, tab }) {
  const { element, metric, series } = subject;
  const faults = useIncidents((get) => openIncidents(get, element), [element.id]);
  const offered = TABS.filter(({ when }) => when?.(subject) ?? true);
  const { name, Tab } = offered.find((other) => other.name === tab) ?? offered[0];
  return html`
    <${Title} subject=${subject} />
    <${Faults} read=${faults} id=${element.id} />
    <${Tabs} label="Element" tabs=${offered.map((other) => [other.label, subject.link(other.name), other.name === name])} />
    ${
      series || name === "settings"
        ? html`<${Tab} key=${metric} subject=${subject} isAtFault=${faults.data?.items.length !== 0} />`
        : html`
        <div class="card"><${Empty} title="No samples yet" action=${["Import a file", link(["import"])]}>Charts appear once it has some.<//></div>
        ${element.children > 0 && html`<${GroupCards} subject=${subject} />`}
      `
    }
  `;
}

/** Those that affect it, and for a group those below it too; the worst first. */
async function openIncidents(get, { id, children }) {
  const open = (part) => get("incidents", { ...part, state: "raised", order: "worst", limit: MOST_FAULTS });
  const pages = await Promise.all([open({ affecting: id }), children > 0 && open({ under: id })]);
  const found = new Map(pages.flatMap((page) => page.items ?? []).map((incident) => [incident.id, incident]));
  return { items: [...found.values()], hasMore: pages.some((page) => page.next_cursor) };
}

function Faults({ read, id }) {
  const showsAll = address().params.faults === "all";
  function panels({ items, hasMore }) {
    const shown = items.filter((incident, i) => showsAll || i < FAULTS_SHOWN || read.drafts.has(incident.id));
    const label = showsAll ? "Show fewer" : `Show ${hasMore ? "more" : `all ${items.length}`} incidents`;
    return [
      shown.map(
        (incident) =>
          html`<${Incident} key=${incident.id} incident=${incident} drafts=${read.drafts} hasChart=${false} />`,
      ),
      items.length > FAULTS_SHOWN &&
        html`
        <div class="row">
          <button type="button" class="small" onClick=${() => remember({ faults: showsAll ? null : "all" })}>${label}</button>
          ${hasMore && html`<a href=${link([], { under: id })}>The whole list</a>`}
        </div>
      `,
    ];
  }
  return html`<${Loaded} read=${read} isOptional>${panels}<//>`;
}

function Title({ subject: { element, allSeries, series, metric, unit, interval, declared } }) {
  const { id, kind, parent, channels, timezone, retired_at: retired } = element;
  const isAveraged = declared ? !SUMMED.includes(declared.kind) : unit === "%";
  const overCells = isAveraged ? "over all its cells" : "in total";
  const facts = [
    !parent && kind && capitalised(kind),
    series &&
      `${declared && !unit ? words(declared.kind) : unitName(unit)}${series.total && element.children ? ` ${overCells}` : ""}, every ${duration(interval)}`,
    channels && count(channels, "channel"),
    `Times in ${timezone}`,
  ];
  const place =
    parent &&
    html`${capitalised(kind ?? "element")} below <a href=${elementLink(parent, { metric })}>${parent}</a> · `;
  const about = html`
    ${retired && html`<${Badge} tone="cleared">Retired from ${date(retired)}<//>`}
    <span>${place}${facts.filter(Boolean).join(" · ")}</span>
    <${TagLinks} tags=${element.tags} />
  `;
  const options = [...new Set(allSeries.map((other) => other.metric))].map((name) => [name]);
  const usual = new Subject(element, allSeries).metric;
  return html`
    <${Heading} title=${id} about=${about}>
      ${options.length > 1 && html`<${Filters} choice=${chosen([{ name: "metric", label: "Metric", options, value: usual }])} />`}
    <//>
  `;
}
