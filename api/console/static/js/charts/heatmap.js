// Hourly samples as a grid of days by hours.

import { quantity } from "../lib/format.js";
import { DAY, date, dayAndMonth, hourName, instant, utcStamp, weekday } from "../lib/time.js";
import { html } from "../lib/ui.js";

export function HeatMap({ timestamps, values, unit }) {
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
    if (value == null) return html`<i class="missing" title=${title} />`;
    const heat = 200 * Math.min(value / top, 1);
    const share = { "--share": `${heat > 100 ? heat - 100 : heat}%` };
    return html`<i class=${heat > 100 ? "high" : "low"} title=${title} style=${share} />`;
  }

  const rows = Array.from({ length: 24 }, (_, hour) => [
    html`<span>${hour % 6 === 0 && hourName(hour)}</span>`,
    days.map((day) => cell(day, hour)),
  ]);
  const step = days.length > 28 ? 14 : 7;
  const monday = days.length < 14 ? 0 : days.findIndex((day) => weekday(day) === "Mon");
  const labels = days.map((day, i) => {
    const isLabelled = i % step === monday && (i === 0 || i < 0.8 * days.length);
    return (
      isLabelled &&
      html`<span class="day" style=${{ "grid-column": `${i + 2}` }}>${weekday(day)} ${dayAndMonth(day)}</span>`
    );
  });
  return html`
    <figure class="chart">
      <div class="heat" role="img" aria-label="Traffic by day and hour" style=${{ "--days": days.length }}>${rows}${labels}</div>
      <figcaption class="legend"><span>0<span class="ramp" />${quantity(top, unit)} or more</span></figcaption>
    </figure>
  `;
}
