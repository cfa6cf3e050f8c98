// An element: its heading, its open faults, and a tab for each question about it.

import { elementPath, get } from "../../lib/api.js";
import { div, h } from "../../lib/dom.js";
import { capitalised, count, unitName } from "../../lib/format.js";
import { address, elementLink, link } from "../../lib/routes.js";
import { date, duration } from "../../lib/time.js";
import { choices } from "../../parts/forms.js";
import { incidentPanel } from "../../parts/incidents.js";
import { badge, heading, tabs, tagLinks } from "../../parts/layout.js";
import { empty, optional, region } from "../../parts/states.js";
import { planTab } from "./capacity.js";
import { lossTab } from "./loss.js";
import { modelTab } from "./model.js";
import { groupCards, overviewTab } from "./overview.js";
import { settingsTab } from "./settings.js";
import { Subject } from "./subject.js";

const FAULTS_SHOWN = 3;
const TABS = new Map([
  ["", ["Overview", overviewTab]],
  ["plan", ["Plan", planTab]],
  ["loss", ["Loss", lossTab]],
  ["model", ["Model", modelTab]],
  ["settings", ["Settings", settingsTab]],
]);

export function elementView(id = "", tab = "") {
  const view = region(async () => {
    const element =
      id &&
      (await get(elementPath(id)).catch((error) => (error.status === 404 ? null : Promise.reject(error))));
    if (!element)
      return empty("No such element", `Nothing is named “${id}”.`, ["Search the network", link(["network"])]);
    const faults = openIncidents(element);
    const series = element.children ? (await get(elementPath(id, "series"))).items : element.series;
    const subject = new Subject(element, series, address().params.metric);
    const offered = [...TABS].filter(([name]) => isOffered(name, subject));
    const shown = offered.some(([name]) => name === tab) ? tab : "";
    const top = div("stack", title(subject, view.reload));
    const retitle = (changed) => top.replaceChildren(title(changed, view.reload));
    return [
      top,
      optional(async () => (await faults).map(incidentPanel)),
      tabs(
        "Element",
        offered.map(([name, [label]]) => [label, subject.link(name), name === shown]),
      ),
      subject.series || shown === "settings"
        ? TABS.get(shown)[1](subject, { faults, retitle })
        : withoutSamples(subject),
    ];
  });
  return view;
}

/** Those that affect it, and for a group those below it too; the worst first. */
async function openIncidents({ id, children }) {
  const open = (part) => get("incidents", { ...part, state: "raised", order: "worst", limit: FAULTS_SHOWN });
  const pages = await Promise.all([open({ affecting: id }), children > 0 && open({ under: id })]);
  const found = new Map(pages.flatMap((page) => page.items ?? []).map((incident) => [incident.id, incident]));
  return [...found.values()].slice(0, FAULTS_SHOWN);
}

/** Cells share no channels, so a total has losses and a plan only if the group has equipment of its own. */
const isOffered = (tab, { series, lacksForCapacity }) =>
  !(series?.total && lacksForCapacity.length && ["plan", "loss"].includes(tab));

const withoutSamples = (subject) => [
  div(
    "card",
    empty("No samples yet", "Charts appear once it has some.", ["Import a file", link(["import"])]),
  ),
  subject.element.children > 0 && groupCards(subject),
];

function title({ element, allSeries, series, metric, unit, interval }, onchange) {
  const { id, kind, parent, channels, timezone, retired_at: retired } = element;
  const about = [
    series && `${unitName(unit)}${series.total ? " in total" : ""}, every ${duration(interval)}`,
    channels && count(channels, "channel"),
    `Times in ${timezone}`,
  ];
  const place = parent
    ? [`${capitalised(kind ?? "element")} below `, h("a", { href: elementLink(parent, { metric }) }, parent)]
    : kind && capitalised(kind);
  const options = allSeries.map((other) => [other.metric]);
  return heading(
    id,
    [
      retired && badge("cleared", `Retired from ${date(retired)}`),
      h("span", null, place && [place, " · "], about.filter(Boolean).join(" · ")),
      tagLinks(element.tags),
    ],
    options.length > 1 && choices([{ name: "metric", label: "Metric", options, value: metric }], onchange),
  );
}
