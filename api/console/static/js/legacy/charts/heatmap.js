// Hourly samples as a grid of days by hours.

import { h } from "../lib/dom.js";
import { quantity } from "../lib/format.js";
import { DAY, date, dayAndMonth, hourName, instant, utcStamp, weekday } from "../lib/time.js";

export function heatMap({ timestamps, values, unit }) {
  const [first, last] = [timestamps[0], timestamps.at(-1)].map((stamp) => instant(stamp.slice(0, 10)));
  const days = Array.from({ length: (last - first) / DAY + 1 }, (_, i) =>
    utcStamp(first + i * DAY).slice(0, 10),
  );
  // The hour that the clock repeats in autumn shows its second value.
  const byHour = new Map(timestamps.map((stamp, i) => [stamp.slice(0, 13), values[i]]));
  // One event must not wash out all other days.
  const sorted = Float64Array.from(values.filter((value) => value != null)).sort();
  const top = sorted[Math.floor(0.99 * sorted.length)] || sorted.at(-1) || 1;

  function cell(day, hour) {
    const value = byHour.get(`${day}T${hourName(hour).slice(0, 2)}`);
    const title = `${weekday(day)} ${date(day)}, ${hourName(hour)}: ${value == null ? "no sample" : quantity(value, unit)}`;
    if (value == null) return h("i", { class: "missing", title });
    const heat = 200 * Math.min(value / top, 1);
    return h("i", {
      class: heat > 100 ? "high" : "low",
      title,
      style: { "--share": `${heat > 100 ? heat - 100 : heat}%` },
    });
  }

  const rows = Array.from({ length: 24 }, (_, hour) => [
    h("span", null, hour % 6 === 0 && hourName(hour)),
    days.map((day) => cell(day, hour)),
  ]);
  const step = days.length > 28 ? 14 : 7;
  const monday = days.length < 14 ? 0 : days.findIndex((day) => weekday(day) === "Mon");
  const labels = days.map((day, i) => {
    const isLabelled = i % step === monday && (i === 0 || i < 0.8 * days.length);
    return (
      isLabelled &&
      h("span", { class: "day", style: { "grid-column": i + 2 } }, `${weekday(day)} ${dayAndMonth(day)}`)
    );
  });
  const look = {
    class: "heat",
    role: "img",
    "aria-label": "Traffic by day and hour",
    style: { "--days": days.length },
  };
  const ramp = h("span", null, "0", h("span", { class: "ramp" }), `${quantity(top, unit)} or more`);
  return h(
    "figure",
    { class: "chart" },
    h("div", look, rows, labels),
    h("figcaption", { class: "legend" }, ramp),
  );
}
