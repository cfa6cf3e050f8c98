// The intensity curve matched to an element's history, and its losses.

import { div } from "../../lib/dom.js";
import { hourName } from "../../lib/time.js";
import { choices, valuesOf } from "../../parts/forms.js";
import { intensityPanels } from "../../parts/intensity.js";
import { empty, region } from "../../parts/states.js";
import { HISTORY } from "./subject.js";

const ABOUT =
  "Measured traffic, pooled over these hours. The overview is stricter: it plans for each coming week's one busiest hour.";
const HOURS = Array.from({ length: 24 }, (_, hour) => hour);
const DAYS = { all: null, working: "monday,tuesday,wednesday,thursday,friday", weekend: "saturday,sunday" };

export function lossTab(subject) {
  const lacks = subject.lacksForLoss;
  if (lacks.length) {
    const text = `To give losses for this element, busyhour needs ${lacks.join(" and ")}.`;
    return div("card", empty("No losses yet", text, ["Open settings", subject.link("settings")]));
  }
  return region(async () => {
    const busiest = busiestHour(await subject.hourly(6));
    const hours = HOURS.map((hour) => [hour, `${hourName(hour)}${hour === busiest ? " (busiest)" : ""}`]);
    const fields = [
      { name: "hour", label: "Hour from", options: [["all", "All hours"], ...hours], value: busiest },
      {
        name: "days",
        label: "Days",
        options: { all: "All days", working: "Monday to Friday", weekend: "Weekends" },
      },
      HISTORY,
    ];
    const options = choices(fields, () => panels.reload());
    const panels = region(async () => {
      const { hour, days, weeks } = valuesOf(options);
      const query = { hours: hour === "all" ? null : hour, weekdays: DAYS[days], from: subject.since(weeks) };
      return intensityPanels(await subject.get("intensity", query), subject.element.channels);
    });
    return [div("heading", div("muted", ABOUT), options), panels];
  });
}

/** The hour of the day with the highest mean. */
function busiestHour(samples) {
  if (!samples) return null;
  const means = HOURS.map((hour) => {
    const values = samples.values.filter(
      (value, i) => value != null && Number(samples.timestamps[i].slice(11, 13)) === hour,
    );
    return values.reduce((sum, value) => sum + value / values.length, 0);
  });
  return means.indexOf(Math.max(...means));
}
