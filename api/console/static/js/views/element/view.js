// An element: its heading, and a tab for each question about it.

import { elementPath, get } from "../../lib/api.js";
import { div, h } from "../../lib/dom.js";
import { count, unitName } from "../../lib/format.js";
import { address, link } from "../../lib/routes.js";
import { duration } from "../../lib/time.js";
import { choices } from "../../parts/forms.js";
import { heading, tabs, tagLinks } from "../../parts/layout.js";
import { empty, region } from "../../parts/states.js";
import { lossTab } from "./loss.js";
import { modelTab } from "./model.js";
import { overviewTab } from "./overview.js";
import { settingsTab } from "./settings.js";
import { Subject } from "./subject.js";

const TABS = new Map([
  ["", ["Overview", overviewTab]],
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
      return empty("No such element", `Nothing is named “${id}”.`, ["Search the network", link([])]);
    const subject = new Subject(element, address().params.metric);
    const shown = TABS.has(tab) ? tab : "";
    const top = div("stack", title(subject, view.reload));
    const retitle = (changed) => top.replaceChildren(title(changed, view.reload));
    return [
      top,
      tabs(
        "Element",
        [...TABS].map(([name, [label]]) => [label, subject.link(name), name === shown]),
      ),
      subject.series || shown === "settings"
        ? TABS.get(shown)[1](subject, retitle)
        : div(
            "card",
            empty("No samples yet", "Charts appear once it has some.", ["Import a file", link(["import"])]),
          ),
    ];
  });
  return view;
}

function title({ element, series, metric, unit, interval }, onchange) {
  const about = [
    series && `${unitName(unit)}, every ${duration(interval)}`,
    element.channels && count(element.channels, "channel"),
    `Times in ${element.timezone}`,
  ];
  const options = element.series.map((other) => [other.metric]);
  return heading(
    element.id,
    [h("span", null, about.filter(Boolean).join(" · ")), tagLinks(element.tags)],
    options.length > 1 && choices([{ name: "metric", label: "Metric", options, value: metric }], onchange),
  );
}
