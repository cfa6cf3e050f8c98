// An incident: what is wrong and why, the alarms that it explains, and what an operator can do about it.

import { get, post } from "../lib/api.js";
import { button, div, fill, h, muted, small } from "../lib/dom.js";
import { FAULTS, count, isErlang, number, words } from "../lib/format.js";
import { elementLink, link } from "../lib/routes.js";
import { dateAndTime } from "../lib/time.js";
import { rangeAround, since, severityBadge } from "./alarms.js";
import { form } from "./forms.js";
import { badge, lazyDisclosure } from "./layout.js";
import { failure, region, sentence } from "./states.js";

const MOST_ALARMS = 200;

export function incidentPanel(incident) {
  const complaint = div("stack");
  const node = h("article", { "aria-label": incident.element ?? `Feed ${incident.feed}` });

  async function act(action, body) {
    try {
      incident = await post(`incidents/${incident.id}/${action}`, body);
      fill(complaint);
      show();
      node.querySelector(action === "notes" ? "input" : "button, a")?.focus({ preventScroll: true });
    } catch (error) {
      fill(complaint, failure(error));
    }
  }

  function show() {
    node.className = `incident ${incident.state === "cleared" ? "cleared" : incident.severity}`;
    fill(
      node,
      div("heading", div(null, title(incident), small(extent(incident))), actions(incident, act)),
      h("p", null, sentence(incident.reason || incident.summary)),
      incident.notes.map(({ text, by, at }) =>
        div("note", text, small([by, dateAndTime(at)].filter(Boolean).join(" · "))),
      ),
      complaint,
      div(
        "row more",
        incident.alarm_count > 1 &&
          lazyDisclosure(count(incident.alarm_count, "alarm"), () => alarmTree(incident)),
        lazyDisclosure("Add a note", () => noteForm(act)),
      ),
    );
  }

  show();
  return node;
}

function title(incident) {
  const { element, metric, feed, kind } = incident;
  return h(
    "h3",
    { class: "row" },
    severityBadge(incident),
    element
      ? h("a", { href: elementLink(element, { metric, ...rangeAround(incident) }) }, element)
      : `Feed ${feed}`,
    FAULTS[kind],
    metric && metric !== "traffic" && muted(metric),
  );
}

function extent(incident) {
  const {
    elements_affected: cells,
    lost_traffic: lost,
    clear_reason: reason,
    acknowledged_by: by,
  } = incident;
  return [
    `${dateAndTime(incident.start)}, ${since(incident)}`,
    cells > 1 && count(cells, "cell"),
    lost > 0 &&
      `${number(lost)} ${isErlang(incident.unit) ? "Erlang-hours" : (incident.unit ?? "of traffic")} lost`,
    incident.acknowledged && `Acknowledged${by ? ` by ${by}` : ""}`,
    reason && `Ended: ${words(reason).toLowerCase()}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function actions({ state, acknowledged, kind }, act) {
  const action = (label, name, title) =>
    Object.assign(
      button(label, () => act(name), "small"),
      { title },
    );
  return div(
    "row",
    state === "raised" && [
      acknowledged
        ? action("Unacknowledge", "unacknowledge", "Nobody is working on it")
        : action("Acknowledge", "acknowledge", "Someone is working on it"),
      kind !== "no_data" && action("Accept", "accept", "The new level is normal: clear, and learn it"),
      action("Dismiss", "dismiss", "A false alarm: clear, and count it"),
      action("Clear", "clear", "It is over, though the samples don't show it yet"),
    ],
  );
}

function noteForm(act) {
  const text = h("input", { "aria-label": "Note", required: true, maxlength: 500, autocomplete: "off" });
  requestAnimationFrame(() => text.focus());
  return form("row compose", () => act("notes", { text: text.value }), text, h("button", null, "Add"));
}

/** Each alarm stands below the one that explains it. */
function alarmTree({ id }) {
  return region(async () => {
    const { items, next_cursor: more } = await get("alarms", { incident: id, limit: MOST_ALARMS });
    const ids = new Set(items.map((alarm) => alarm.id));
    const below = Map.groupBy(
      items.sort((a, b) => (a.element ?? "").localeCompare(b.element)),
      (alarm) => (ids.has(alarm.parent_alarm) ? alarm.parent_alarm : null),
    );
    const branch = (parent) =>
      below.has(parent) &&
      h(
        "ul",
        { class: "tree" },
        below.get(parent).map((alarm) => h("li", null, alarmLine(alarm), branch(alarm.id))),
      );
    return [
      branch(null),
      more && h("a", { href: link(["alarms"], { incident: id, state: "any" }) }, "All its alarms"),
    ];
  });
}

function alarmLine(alarm) {
  const { element, metric, state, severity, kind, summary } = alarm;
  return div(
    "row",
    badge(state === "cleared" ? "cleared" : severity, state === "cleared" ? "Cleared" : FAULTS[kind]),
    element && h("a", { href: elementLink(element, { metric, ...rangeAround(alarm) }) }, element),
    muted(summary),
  );
}
