// Alarms in a table, where they can be acknowledged.

import { post } from "../lib/api.js";
import { button, div, fill, h, small } from "../lib/dom.js";
import { FAULTS } from "../lib/format.js";
import { elementLink } from "../lib/routes.js";
import { DAY, dateAndTime, duration, instant, offset, utcStamp } from "../lib/time.js";
import { badge } from "./layout.js";
import { failure } from "./states.js";
import { table } from "./table.js";

/** The chart's range around a fault: a week before it, to compare with, and a little after. */
export function rangeAround({ start, end }) {
  return { from: utcStamp(instant(start) - 7.5 * DAY), to: utcStamp(instant(end ?? start) + 2 * DAY) };
}

export function alarmTable(alarms) {
  const complaint = div("stack");
  const columns = [
    ["Severity", severityBadge],
    ["Element", subject, "text"],
    ["Fault", fault, "text"],
    ["Began", began],
    ["", (alarm) => acknowledger(alarm, complaint), "number"],
  ];
  return [complaint, div("alarms", table(columns, alarms))];
}

export const severityBadge = (alarm) =>
  alarm.state === "cleared" ? badge("cleared", `Cleared ${alarm.severity}`) : badge(alarm.severity);
const fault = (alarm) => [
  FAULTS[alarm.kind],
  small(alarm.summary, alarm.clear_reason && `; ${alarm.clear_reason}`),
];

function subject(alarm) {
  const { element, metric, feed } = alarm;
  const href = element && elementLink(element, { metric, ...rangeAround(alarm) });
  return href ? h("a", { href }, element) : `Feed ${feed}`;
}

const began = (alarm) => [dateAndTime(alarm.start), small(`${offset(alarm.start)} · ${since(alarm)}`)];

/** How long an alarm or an incident has lasted. */
export function since({ start, end }) {
  const seconds = (end ? instant(end) : Date.now() / 1000) - instant(start);
  return `${end ? "lasted" : "open for"} ${duration(seconds)}`;
}

function acknowledger(alarm, complaint) {
  const [control, note] = [button("", toggle), small()];

  function show() {
    const { acknowledged, acknowledged_by: by } = alarm;
    fill(control, acknowledged ? "Undo" : "Acknowledge").className = acknowledged ? "small quiet" : "small";
    fill(note, acknowledged && `Acknowledged${by ? ` by ${by}` : ""}`);
  }

  async function toggle() {
    try {
      alarm = await post(`alarms/${alarm.id}/${alarm.acknowledged ? "unacknowledge" : "acknowledge"}`);
      fill(complaint);
      show();
    } catch (error) {
      fill(complaint, failure(error)).scrollIntoView({ block: "nearest" });
    }
  }

  show();
  return div("row action", note, control);
}
