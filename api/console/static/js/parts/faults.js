// What alarms and incidents show alike.

import { elementLink } from "../lib/routes.js";
import { DAY, duration, instant, utcStamp } from "../lib/time.js";
import { html } from "../lib/ui.js";
import { Badge } from "./layout.js";

/** The chart's range around a fault: a week before it, to compare with, and a little after. */
export function rangeAround({ start, end }) {
  return { from: utcStamp(instant(start) - 7.5 * DAY), to: utcStamp(instant(end ?? start) + 2 * DAY) };
}

/** How long a fault has lasted. */
export function lasted({ start, end }) {
  const seconds = (end ? instant(end) : Date.now() / 1000) - instant(start);
  return `${end ? "lasted" : "open for"} ${duration(seconds)}`;
}

export const acknowledgement = ({ acknowledged, acknowledged_by: by }) =>
  acknowledged && `Acknowledged${by ? ` by ${by}` : ""}`;

export const Severity = ({ of: { state, severity } }) =>
  state === "cleared"
    ? html`<${Badge} tone="cleared">Cleared ${severity}<//>`
    : html`<${Badge} tone=${severity} />`;

/** The element at fault, as a link to its chart at that time. */
export function FaultLink({ of: fault }) {
  const { element, metric, feed } = fault;
  return element
    ? html`<a href=${elementLink(element, { metric, ...rangeAround(fault) })}>${element}</a>`
    : `Feed ${feed}`;
}
