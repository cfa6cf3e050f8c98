// An element's settings. Only what was changed is sent, so the rest stays as others set it.

import { elementPath, request } from "../../lib/api.js";
import { button, div, fill, h, muted, small } from "../../lib/dom.js";
import { link } from "../../lib/routes.js";
import { clockOf, dateAndTime, instant } from "../../lib/time.js";
import {
  NUMBER,
  UNIT,
  WHOLE,
  ZONE,
  field,
  form,
  numberList,
  numberOrNull,
  percentText,
  shareOrNull,
  valuesOf,
} from "../../parts/forms.js";
import { card } from "../../parts/layout.js";
import { failure } from "../../parts/states.js";
import { Subject } from "./subject.js";

const DETECTORS = {
  "": "The service's default",
  auto: "Auto",
  iqr: "Interquartile range",
  six_sigma: "Six sigma",
};

export function settingsTab(subject, onsaved) {
  const node = div("stack");

  function show(current, message) {
    const outcome = h("div", { role: "status" }, message && muted(message));
    const submit = h("button", { class: "primary" }, "Save");
    const editor = form("stack", save, sections(current), div("row", submit, outcome));
    const before = settingsFrom(valuesOf(editor), current);

    async function save() {
      const after = Object.entries(settingsFrom(valuesOf(editor), current));
      const body = Object.fromEntries(
        after.filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(before[name])),
      );
      try {
        const saved = new Subject(
          await request("PATCH", elementPath(current.element.id), { body }),
          current.metric,
        );
        onsaved(saved);
        show(saved, "Saved.").focus();
      } catch (error) {
        fill(outcome, failure(error));
      }
    }

    fill(node, editor, removal(current.element));
    return submit;
  }

  show(subject);
  return node;
}

function sections({ element, unit }) {
  const { holidays, detection } = element;
  const section = (title, fields, ...more) => card({ title }, div("fields", fields.map(field)), more);
  return [
    section(
      "Traffic and capacity",
      [
        { name: "unit", label: "Unit", value: unit, ...UNIT },
        {
          name: "channels",
          label: "Channels",
          value: element.channels,
          ...WHOLE,
          hint: "The traffic channels installed.",
        },
        {
          name: "since",
          label: "Channels changed on",
          type: "datetime-local",
          hint: "If not now. To mend a wrong number, give a date before all history.",
        },
        {
          name: "holding",
          label: "Holding time (s)",
          value: element.holding_time_s,
          ...NUMBER,
          hint: "The mean length of a call.",
        },
        {
          name: "target",
          label: "Target loss (%)",
          value: percentText(element.target_loss),
          ...NUMBER,
          max: 99.9,
          placeholder: "1",
        },
        {
          name: "perTrx",
          label: "Channels by transceivers",
          value: element.channels_per_trx?.join(", "),
          hint: "Running totals, such as 7, 14, 22, 30.",
        },
        {
          name: "limit",
          label: "Capacity limit",
          value: element.capacity_limit,
          ...NUMBER,
          hint: "The most in a period, for units other than Erlangs and calls.",
        },
      ],
      channelHistory(element),
    ),
    section("Calendar and tags", [
      {
        name: "timezone",
        label: "Time zone",
        value: element.timezone,
        ...ZONE,
        required: true,
        hint: "Changing it moves no stored sample.",
      },
      { name: "country", label: "Holidays of country", value: holidays?.country, hint: "A code such as AT." },
      {
        name: "subdivision",
        label: "Holidays of region",
        value: holidays?.subdivision,
        hint: "A code such as BY.",
      },
      {
        name: "dates",
        label: "More holidays",
        value: holidays?.dates.join(", "),
        hint: "Dates such as 2026-12-24, with commas between.",
      },
      { name: "tags", label: "Tags", value: element.tags.join("\n"), rows: 3, hint: "One on each line." },
    ]),
    section("Alarms", [
      { name: "detector", label: "Detection method", value: detection?.method, options: DETECTORS },
      {
        name: "sensitivity",
        label: "Sensitivity",
        value: detection?.sensitivity,
        ...NUMBER,
        hint: "For auto: 2 halves the band's width.",
      },
      {
        name: "grace",
        label: "Grace for late samples",
        value: element.no_data_grace,
        hint: "A span such as PT20M.",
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

/** The form's text as the API's fields. */
function settingsFrom(text, { element, metric }) {
  const parts = (list, separator) =>
    list
      .split(separator)
      .map((part) => part.trim())
      .filter(Boolean);
  const given = (object) =>
    Object.fromEntries(Object.entries(object).filter(([, value]) => value !== "" && value !== null));
  const orNull = (object) => (Object.keys(object).length ? object : null);
  const dates = orNull(parts(text.dates, ","));
  return {
    ...(metric === "traffic"
      ? { unit: text.unit || null }
      : { metric_units: given({ ...element.metric_units, [metric]: text.unit }) }),
    channels: numberOrNull(text.channels),
    channels_since: text.since || null,
    holding_time_s: numberOrNull(text.holding),
    target_loss: shareOrNull(text.target),
    channels_per_trx: orNull(numberList(text.perTrx)),
    capacity_limit: numberOrNull(text.limit),
    timezone: text.timezone,
    holidays: orNull(given({ country: text.country, subdivision: text.subdivision, dates })),
    tags: parts(text.tags, "\n"),
    detection: orNull(
      given({ ...element.detection, method: text.detector, sensitivity: numberOrNull(text.sensitivity) }),
    ),
    no_data_grace: text.grace || null,
  };
}

function removal({ id }) {
  const outcome = div("stack");

  async function remove() {
    if (!confirm(`Delete “${id}” with all its samples, models and alarms?`)) return;
    try {
      await request("DELETE", elementPath(id));
      location.hash = link([]);
    } catch (error) {
      fill(outcome, failure(error));
    }
  }

  const about = "Its samples, models and alarms go with it. This can't be undone.";
  return card({ title: "Delete this element", about, tools: button("Delete", remove, "danger") }, outcome);
}
