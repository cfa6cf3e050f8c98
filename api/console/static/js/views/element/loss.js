// The intensity curve matched to an element's history, and its losses.

import { chosen } from "../../lib/fields.js";
import { hourName } from "../../lib/time.js";
import { html } from "../../lib/ui.js";
import { Filters } from "../../parts/forms.js";
import { Intensity } from "../../parts/intensity.js";
import { Empty, Loaded } from "../../parts/states.js";
import { HISTORY, useAnalysis, useHourly } from "./subject.js";

const ABOUT =
  "Measured traffic, pooled over these hours. The overview is stricter: it plans for each coming week's one busiest hour.";
const HOURS = Array.from({ length: 24 }, (_, hour) => hour);
const WEEKDAYS = {
  all: null,
  working: "monday,tuesday,wednesday,thursday,friday",
  weekend: "saturday,sunday",
};
const DAYS = {
  name: "days",
  api: "weekdays",
  label: "Days",
  options: { all: "All days", working: "Monday to Friday", weekend: "Weekends" },
  read: (days) => WEEKDAYS[days],
};

export function LossTab({ subject }) {
  const lacks = subject.lacksForLoss;
  const hours = useHourly(subject, 6);
  const panels = (samples) =>
    html`<${Losses} subject=${subject} busiest=${samples && busiestHour(samples)} />`;
  if (!lacks.length)
    return 3600 % subject.interval ? panels(null) : html`<${Loaded} read=${hours}>${panels}<//>`;
  return html`
    <div class="card">
      <${Empty} title="No losses yet" action=${["Open settings", subject.link("settings")]}>
        To give losses for this element, busyhour needs ${lacks.join(" and ")}.
      <//>
    </div>
  `;
}

function Losses({ subject, busiest }) {
  const hours = HOURS.map((hour) => [hour, `${hourName(hour)}${hour === busiest ? " (busiest)" : ""}`]);
  const hour = {
    name: "hour",
    api: "hours",
    label: "Hour from",
    options: [["all", "All hours"], ...hours],
    value: busiest,
    read: (text) => (text === "all" ? null : text),
  };
  const choice = chosen([hour, DAYS, HISTORY]);
  const read = useAnalysis(subject, "intensity", choice.values);
  return html`
    <div class="heading"><div class="muted">${ABOUT}</div><${Filters} choice=${choice} /></div>
    <${Loaded} read=${read}>${(match) => html`<${Intensity} match=${match} installed=${subject.element.channels} />`}<//>
  `;
}

/** The hour of the day with the highest mean. */
function busiestHour(samples) {
  const means = HOURS.map((hour) => {
    const values = samples.values.filter(
      (value, i) => value != null && Number(samples.timestamps[i].slice(11, 13)) === hour,
    );
    return values.reduce((sum, value) => sum + value / values.length, 0);
  });
  return means.indexOf(Math.max(...means));
}
