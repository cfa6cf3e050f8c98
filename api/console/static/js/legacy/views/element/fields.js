// The fields of the settings form, and their text as the API's values.

import { div, small } from "../../lib/dom.js";
import { clockOf, dateAndTime, instant } from "../../lib/time.js";
import {
  NUMBER,
  UNIT,
  WHOLE,
  ZONE,
  field,
  numberList,
  numberOrNull,
  percentText,
  shareOrNull,
} from "../../parts/forms.js";
import { card } from "../../parts/layout.js";

const DETECTORS = {
  "": "Inherited, or the default",
  auto: "Auto",
  iqr: "Interquartile range",
  six_sigma: "Six sigma",
};
const DEGREES = { type: "number", step: "any" };

/** A value that is inherited leaves its field empty, and shows there in grey with where it comes from. */
function control({ inherited }, { name, setting = name, ...spec }) {
  const source = inherited[setting];
  if (!source) return field({ name, ...spec });
  const hint = `Inherited from ${source}.`;
  return field({ name, ...spec, value: "", placeholder: spec.value || null, hint });
}

export function sections({ element: e, metric }) {
  const { holidays, detection } = e;
  const isTraffic = metric === "traffic";
  const section = (title, fields, ...more) =>
    card(
      { title },
      div(
        "fields",
        fields.map((spec) => control(e, spec)),
      ),
      more,
    );
  return [
    section("Place in the network", [
      { name: "parent", label: "Parent", value: e.parent, hint: "Its history moves with it." },
      { name: "kind", label: "Kind", value: e.kind, suggestions: [["cell"], ["site"], ["controller"]] },
      { name: "latitude", label: "Latitude", value: e.latitude, ...DEGREES, min: -90, max: 90 },
      { name: "longitude", label: "Longitude", value: e.longitude, ...DEGREES, min: -180, max: 180 },
      {
        name: "retired_at",
        label: "Retired from",
        value: e.retired_at?.slice(0, 16),
        type: "datetime-local",
        hint: "It then raises no alarms and gets no orders.",
      },
      { name: "tags", label: "Tags", value: e.tags.join("\n"), rows: 2, hint: "One on each line." },
    ]),
    section(
      "Traffic and capacity",
      [
        {
          name: "unit",
          setting: isTraffic ? "unit" : "metric_units",
          label: "Unit",
          value: isTraffic ? e.unit : e.metric_units[metric],
          ...UNIT,
        },
        {
          name: "channels",
          label: "Channels",
          value: e.channels,
          ...WHOLE,
          hint: "The traffic channels installed.",
        },
        {
          name: "channels_since",
          label: "Channels changed on",
          type: "datetime-local",
          hint: "If not now. To mend a wrong number, give a date before all history.",
        },
        {
          name: "holding_time_s",
          label: "Holding time (s)",
          value: e.holding_time_s,
          ...NUMBER,
          hint: "The mean length of a call.",
        },
        {
          name: "target_loss",
          label: "Target loss (%)",
          value: percentText(e.target_loss),
          ...NUMBER,
          max: 99.9,
          placeholder: "1",
        },
        {
          name: "channels_per_trx",
          label: "Channels by transceivers",
          value: e.channels_per_trx?.join(", "),
          hint: "Running totals, such as 7, 14, 22, 30.",
        },
        {
          name: "limit",
          setting: "metric_limits",
          label: "Capacity limit",
          value: e.metric_limits[metric] ?? (isTraffic ? e.capacity_limit : null),
          ...NUMBER,
          hint: "The most in a period, for units other than Erlangs and calls.",
        },
        {
          name: "assurance",
          label: "Assurance (%)",
          value: percentText(e.assurance),
          ...NUMBER,
          max: 99.9,
          placeholder: "80",
          hint: "The chance that an order is enough.",
        },
        {
          name: "lead_time",
          label: "Lead time",
          value: e.lead_time,
          hint: "From order to service, such as P6W.",
        },
      ],
      channelHistory(e),
    ),
    section("Calendar", [
      {
        name: "timezone",
        label: "Time zone",
        value: e.timezone,
        ...ZONE,
        hint: "Changing it moves no stored sample.",
      },
      {
        name: "country",
        setting: "holidays",
        label: "Holidays of country",
        value: holidays?.country,
        hint: "A code such as AT.",
      },
      {
        name: "subdivision",
        setting: "holidays",
        label: "Holidays of region",
        value: holidays?.subdivision,
        hint: "A code such as BY.",
      },
      {
        name: "dates",
        setting: "holidays",
        label: "More holidays",
        value: holidays?.dates.join(", "),
        hint: "Dates such as 2026-12-24, with commas between.",
      },
      {
        name: "worked",
        setting: "holidays",
        label: "More working days",
        value: holidays?.working_days.join(", "),
        hint: "Weekend days that are worked.",
      },
    ]),
    section("Alarms", [
      {
        name: "detector",
        setting: "detection",
        label: "Detection method",
        value: detection?.method,
        options: DETECTORS,
      },
      {
        name: "sensitivity",
        setting: "detection",
        label: "Sensitivity",
        value: detection?.sensitivity,
        ...NUMBER,
        hint: "For auto: 2 halves the band's width.",
      },
      {
        name: "no_data_grace",
        label: "Grace for late samples",
        value: e.no_data_grace,
        hint: "A span such as PT20M.",
      },
      {
        name: "alarm_metrics",
        label: "Metrics that raise alarms",
        value: e.alarm_metrics?.join(", "),
        hint: "With commas between; all if empty.",
      },
    ]),
  ];
}

function channelHistory({ channel_history: changes, timezone }) {
  if (!(changes?.length > 1)) return null;
  const clock = clockOf(timezone);
  const steps = changes.map(
    ({ since, channels }, i) =>
      `${channels} ${i ? `from ${dateAndTime(clock(instant(since)))}` : "at first"}`,
  );
  return small(`Channels: ${steps.join("; ")}.`);
}

const parts = (list, separator) =>
  list
    .split(separator)
    .map((part) => part.trim())
    .filter(Boolean);
const given = (object) =>
  Object.fromEntries(Object.entries(object).filter(([, value]) => value !== "" && value !== null));
const orNull = (object) => (Object.keys(object).length ? object : null);

/** The form's text as the API's fields. */
export function settingsFrom(text, { element, metric }) {
  const each = (names, read) => Object.fromEntries(names.map((name) => [name, read(text[name])]));
  // An object is inherited whole, so typing one of its parts keeps the others that are in force.
  const amended = (setting, typed) => {
    if (!element.inherited[setting]) return orNull(given({ ...element[setting], ...typed }));
    return orNull(given(typed)) && { ...element[setting], ...given(typed) };
  };
  const [dates, worked] = [text.dates, text.worked].map((list) => orNull(parts(list, ",")));
  const holidays = amended("holidays", {
    country: text.country,
    subdivision: text.subdivision,
    dates,
    working_days: worked,
  });
  const limit = numberOrNull(text.limit);
  return {
    ...each(
      ["parent", "kind", "retired_at", "channels_since", "lead_time", "timezone", "no_data_grace"],
      (t) => t || null,
    ),
    ...each(["latitude", "longitude", "channels", "holding_time_s"], numberOrNull),
    ...each(["target_loss", "assurance"], shareOrNull),
    ...(metric === "traffic"
      ? { unit: text.unit || null }
      : { metric_units: amended("metric_units", { [metric]: text.unit }) ?? {} }),
    ...(metric === "traffic" && !element.metric_limits.traffic
      ? { capacity_limit: limit }
      : { metric_limits: amended("metric_limits", { [metric]: limit }) ?? {} }),
    channels_per_trx: orNull(numberList(text.channels_per_trx)),
    holidays: holidays && text.country ? { ...holidays, subdivision: text.subdivision || null } : holidays,
    tags: parts(text.tags, "\n"),
    detection: amended("detection", { method: text.detector, sensitivity: numberOrNull(text.sensitivity) }),
    alarm_metrics: orNull(parts(text.alarm_metrics, ",")),
  };
}
