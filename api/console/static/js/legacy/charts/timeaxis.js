// Ticks on the clock of a zone. uPlot's own go through the browser's zone, and slip when that one changes.

import {
  DAY,
  HOUR,
  WEEK,
  clockOf,
  dayAndMonth,
  instant,
  month,
  timeOfDay,
  utcStamp,
  weekday,
} from "../lib/time.js";

const MONTH = 30 * DAY;
const FIRST_MONDAY = 4 * DAY;
const times = (unit, counts) => counts.map((n) => n * unit);
const STEPS = [
  ...times(1, [1, 5, 15, 30]),
  ...times(60, [1, 5, 15, 30]),
  ...times(HOUR, [1, 2, 3, 6, 12]),
  ...times(DAY, [1, 2, 3, 4, 7, 14]),
  ...times(MONTH, [1, 2, 3, 6, 12, 24, 60, 240]),
];

export function timeAxis(zone) {
  const clock = clockOf(zone);
  // A reading is what the zone's clock shows, counted as if it were UTC.
  const reading = (seconds) => instant(`${clock(seconds)}Z`);
  const instantOf = (shown) => shown - offsetAt(shown - offsetAt(shown));
  const offsetAt = (seconds) => reading(seconds) - Math.floor(seconds);
  return {
    space: 76,
    incrs: STEPS,
    splits: (_, __, min, max, step) =>
      roundReadings(reading(min), reading(max), step)
        .map(instantOf)
        .filter((tick) => tick >= min && tick <= max),
    // The canvas's edge would cut a label at the very end.
    values: (chart, ticks, _, __, step) =>
      ticks.map((tick, i) =>
        chart.scales.x.max - tick < 0.15 * step ? "" : label(clock(tick), step, i === 0),
      ),
  };
}

function roundReadings(first, last, step) {
  const multiples = (from, to, size) =>
    Array.from(
      { length: Math.floor(to / size) - Math.ceil(from / size) + 1 },
      (_, i) => size * (Math.ceil(from / size) + i),
    );
  if (step < MONTH) {
    const origin = step >= WEEK ? FIRST_MONDAY : 0;
    return multiples(first - origin, last - origin, step).map((tick) => tick + origin);
  }
  const [from, to] = [first, last]
    .map(utcStamp)
    .map((stamp) => 12 * stamp.slice(0, 4) + (stamp.slice(5, 7) - 1));
  return multiples(from, to, step / MONTH).map((months) => Date.UTC(months / 12, months % 12) / 1000);
}

function label(stamp, step, isFirst) {
  if (step >= MONTH)
    return isFirst || month(stamp) === "Jan" ? `${month(stamp)} ${stamp.slice(0, 4)}` : month(stamp);
  if (step > 3 * DAY) return dayAndMonth(stamp);
  return step >= DAY || timeOfDay(stamp) === "00:00"
    ? `${weekday(stamp)} ${dayAndMonth(stamp)}`
    : timeOfDay(stamp);
}
