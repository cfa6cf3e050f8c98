// Times on the element's clock, never the browser's. Instants are seconds since 1970.

import { count } from "./format.js";

export const HOUR = 3600;
export const DAY = 24 * HOUR;
export const WEEK = 7 * DAY;

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");

export const instant = (stamp) => Date.parse(stamp) / 1000;
export const utcStamp = (seconds) => new Date(Math.round(seconds) * 1000).toISOString().replace(".000", "");

// The API writes a stamp on the element's clock, so these only read its text.
export const month = (stamp) => MONTHS[stamp.slice(5, 7) - 1];
export const dayAndMonth = (stamp) => `${Number(stamp.slice(8, 10))} ${month(stamp)}`;
export const date = (stamp) => `${dayAndMonth(stamp)} ${stamp.slice(0, 4)}`;
export const weekday = (stamp) => WEEKDAYS[new Date(stamp.slice(0, 10)).getUTCDay()];
export const timeOfDay = (stamp) => stamp.slice(11, stamp.slice(17, 19) === "00" ? 16 : 19);
export const dateAndTime = (stamp) => `${date(stamp)}, ${timeOfDay(stamp)}`;
export const offset = (stamp) => `UTC${stamp.slice(19).replace(/Z|\+00:00/, "")}`;
export const hourName = (hour) => `${String(hour).padStart(2, "0")}:00`;

/** A function from an instant to its stamp in a zone, without the offset. */
export function clockOf(timeZone) {
  // Swedish dates are ISO 8601.
  const { format } = new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short", timeStyle: "medium" });
  return (seconds) => format(seconds * 1000).replace(" ", "T");
}

/** The date and time that a zone's clock shows at a stamp. */
export const onClock = (stamp, zone) => dateAndTime(clockOf(zone)(instant(stamp)));

/** The seconds in an ISO 8601 span of weeks or less, such as `PT15M`. */
export function spanSeconds(span) {
  const parts = span.match(/^P(?:(\d+)W)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?$/).slice(1);
  return [WEEK, DAY, HOUR, 60, 1].reduce((sum, seconds, i) => sum + seconds * (parts[i] ?? 0), 0);
}

export function duration(seconds) {
  if (seconds >= 2 * DAY) return count(Math.round(seconds / DAY), "day");
  const parts = [
    [seconds / HOUR, "h"],
    [(seconds % HOUR) / 60, "min"],
    [seconds < HOUR ? seconds % 60 : 0, "s"],
  ];
  return parts.flatMap(([n, unit]) => (n >= 1 ? `${Math.floor(n)} ${unit}` : [])).join(" ") || "0 s";
}

const SPAN_UNITS = [
  ["week", WEEK, (n) => `P${n}W`],
  ["day", DAY, (n) => `P${n}D`],
  ["hour", HOUR, (n) => `PT${n}H`],
  ["minute", 60, (n) => `PT${n}M`],
  ["second", 1, (n) => `PT${n}S`],
];

/** `P6W` as "6 weeks". One in months or years stays as it is. */
export function spanText(span) {
  if (!/^P(\d+W)?(\d+D)?(T(\d+H)?(\d+M)?(\d+S)?)?$/.test(span)) return span;
  const [unit, seconds] = SPAN_UNITS.find(([, size]) => spanSeconds(span) % size === 0);
  return count(spanSeconds(span) / seconds, unit);
}

/** "6 weeks", "20 min" or `P6W` in ISO 8601, or undefined if it is no span. */
export function spanOf(text) {
  if (/^P[\dT]/i.test(text)) return text.toUpperCase();
  const [, size, name] =
    text
      .replaceAll(",", "")
      .toLowerCase()
      .match(/^(\d+) ?([a-z]+?)s?$/) ?? [];
  return SPAN_UNITS.find(([unit]) => name && unit.startsWith(name))?.[2](size);
}
