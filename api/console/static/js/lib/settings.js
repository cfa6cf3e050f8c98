// An element's settings by the names and in the units of the screen.

import { count, number, percent, unitName, words } from "./format.js";
import { spanText, onClock } from "./time.js";

const NAMES = {
  timezone: "time zone",
  retired_at: "retirement",
  holding_time_s: "holding time",
  channels_per_trx: "channels by transceivers",
  metric_units: "units of metrics",
  metric_limits: "limits of metrics",
  no_data_grace: "grace for late samples",
  alarm_metrics: "metrics that raise alarms",
  bandwidth_mhz: "bandwidth",
  max_sector_bandwidth_mhz: "spectrum of a sector",
  min_throughput_mbps: "minimum throughput",
  min_change: "least change",
  trx: "transceivers",
};

export const settingName = (name) => NAMES[name] ?? name.replaceAll("_", " ");

/** The same within a message of the API. Only a name with an underscore is sure to be no plain word. */
export const withSettingNames = (message) =>
  message.replace(/(?<![\w'“"-])[a-z]+(_[a-z]+)+(?![\w'”"-])/g, (name) => NAMES[name] ?? name);

const inUnit = (unit) => (value) => `${number(value)} ${unit}`;
const joined = (parts, between = ", ") => parts.filter(Boolean).join(between);

export const declarationText = ({ kind, unit, weight, numerator, limit }) =>
  joined([
    words(kind).toLowerCase() + (unit ? ` in ${unit}` : ""),
    numerator ? `${numerator} over ${weight}` : weight && `weighted by ${weight}`,
    limit && `limit ${number(limit)}`,
  ]);

const conditionText = ({ metric, above, below }) =>
  `${metric} ${joined([above != null && `above ${number(above)}`, below != null && `below ${number(below)}`], " and ")}`;

const upgradeText = ({ name, cost, channels, bandwidth_mhz: bandwidth }) =>
  `${name} (${channels ? count(channels, "channel") : `${number(bandwidth)} MHz`} for ${number(cost)})`;

const TEXTS = {
  unit: unitName,
  target_loss: percent,
  assurance: percent,
  min_change: percent,
  latitude: String,
  longitude: String,
  lead_time: spanText,
  no_data_grace: spanText,
  baseline: spanText,
  holding_time_s: inUnit("s"),
  bandwidth_mhz: inUnit("MHz"),
  max_sector_bandwidth_mhz: inUnit("MHz"),
  min_throughput_mbps: inUnit("Mbit/s"),
  metrics: (declared) =>
    joined(
      Object.entries(declared).map(([name, one]) => `${name} (${declarationText(one)})`),
      "; ",
    ),
  upgrades: (upgrades) => joined(upgrades.map(upgradeText), "; "),
  congestion_rule: ({ when, days = 4, of_days: all = 7 }) =>
    `${joined(when.map(conditionText), " and ")}, on ${days} of ${all} days`,
  holidays: ({ country, subdivision, dates, working_days: worked }) =>
    joined(
      [
        joined([country, subdivision], "-"),
        dates?.length && joined(dates),
        worked?.length && `working on ${joined(worked)}`,
      ],
      "; ",
    ),
};

/** A setting's value in words, with times on the clock of `zone`. */
export function settingText(name, value, zone = "UTC") {
  if (value == null) return "not set";
  if (Object.hasOwn(TEXTS, name)) return TEXTS[name](value) || "none";
  if (Array.isArray(value)) return joined(value.map((item) => settingText("", item, zone))) || "none";
  if (typeof value === "object")
    return (
      joined(
        Object.entries(value).map(
          ([part, inner]) => inner != null && `${settingName(part)} ${settingText(part, inner, zone)}`,
        ),
      ) || "none"
    );
  if (typeof value === "boolean") return value ? "on" : "off";
  if (typeof value === "number") return number(value);
  return /^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-][\d:]+)$/.test(value) ? onClock(value, zone) : value;
}
