// Incidents: what is wrong, where and why, and the notes on each.

import { post } from "../lib/api.js";
import { useAction, useData, useGet } from "../lib/data.js";
import { FAULTS, byName, count, isErlang, number, words } from "../lib/format.js";
import { sentence } from "../lib/messages.js";
import { elementLink, link } from "../lib/routes.js";
import { dateAndTime } from "../lib/time.js";
import { html, useLayoutEffect, useMemo, useRef, useState } from "../lib/ui.js";
import { Button, Fold } from "./controls.js";
import { Decisions } from "./decisions.js";
import { FaultChart } from "./faultchart.js";
import { FaultLink, Severity, acknowledgement, lasted } from "./faults.js";
import { Badge } from "./layout.js";
import { Failure, Loaded } from "./states.js";

const MOST_ALARMS = 200;

/**
 * A read of the page of incidents that `load` gives, with the `drafts` that each `Incident` needs.
 * One whose note is being written stays in its place, even if it clears meanwhile.
 */
export function useIncidents(load, inputs) {
  const drafts = useMemo(() => new Set(), [JSON.stringify(inputs)]);

  async function withDrafts(get) {
    const page = await load(get);
    const items = [...page.items];
    for (const [place, { id }] of (latest.current?.items ?? []).entries())
      if (drafts.has(id) && !items.some((other) => other.id === id))
        items.splice(place, 0, await get(`incidents/${id}`));
    return { ...page, items };
  }

  const read = useData(load && withDrafts, inputs);
  const latest = useRef();
  latest.current = read.data;
  return { ...read, drafts };
}

export function Incident({ incident, drafts, hasChart = true }) {
  const {
    element,
    feed,
    kind,
    state,
    severity,
    path,
    metric,
    metrics = [metric],
    notes,
    alarm_count: alarms,
  } = incident;
  const named = metrics.filter((name) => name && (name !== "traffic" || metrics.length > 1));
  return html`
    <article class="incident ${state === "cleared" ? "cleared" : severity}" aria-label=${element ?? `Feed ${feed}`}>
      <div class="heading">
        <div>
          <h3 class="row">
            <${Severity} of=${incident} /><span><${FaultLink} of=${incident} /></span>${FAULTS[kind]}
            ${named.length > 0 && html`<span class="muted">${named.join(", ")}</span>`}
          </h3>
          <small>${path?.length > 0 && html`<${Place} path=${path} metric=${metric} /> · `}${extent(incident)}</small>
        </div>
        <${Decisions} incident=${incident} />
      </div>
      <div class="story">
        <div class="stack">
          <p>${sentence(metrics.length > 1 ? incident.summary : incident.reason || incident.summary)}</p>
          ${notes.map(
            ({ text, by, at }) => html`
            <div class="note">${text}<small>${[by, dateAndTime(at)].filter(Boolean).join(" · ")}</small></div>
          `,
          )}
          <div class="row more">
            ${alarms > 1 && html`<${Fold} label=${count(alarms, "alarm")}><${AlarmTree} id=${incident.id} /><//>`}
            <${Fold} label="Add a note"><${NoteForm} id=${incident.id} drafts=${drafts} /><//>
          </div>
        </div>
        ${hasChart && element && metric && html`<${FaultChart} fault=${incident} />`}
      </div>
    </article>
  `;
}

const Place = ({ path, metric }) =>
  path.map((id, i) => html`${i > 0 && " › "}<a href=${elementLink(id, { metric })}>${id}</a>`);

function extent(incident) {
  const { elements_affected: cells, lost_traffic: lost, clear_reason: reason, unit } = incident;
  return [
    `${dateAndTime(incident.start)}, ${lasted(incident)}`,
    cells > 1 && count(cells, "cell"),
    lost > 0 && `${number(lost)} ${isErlang(unit) ? "Erlang-hours" : (unit ?? "of traffic")} lost`,
    acknowledgement(incident),
    reason && `Ended: ${words(reason).toLowerCase()}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function NoteForm({ id, drafts }) {
  const [text, setText] = useState("");
  const { run, isBusy, error } = useAction();
  const input = useRef();
  useLayoutEffect(() => input.current.focus(), []);
  useLayoutEffect(() => {
    if (text) drafts.add(id);
    return () => drafts.delete(id);
  }, [Boolean(text), drafts]);

  async function add() {
    await post(`incidents/${id}/notes`, { text: text.trim() });
    setText((now) => (now.startsWith(text) ? now.slice(text.length) : now));
  }

  return html`
    <form class="row compose" onSubmit=${(event) => (event.preventDefault(), text.trim() && run(add))}>
      <input ref=${input} aria-label="Note" maxlength="500" autocomplete="off" value=${text} onInput=${({ target }) => setText(target.value)} />
      <${Button} type="submit" isBusy=${isBusy}>Add<//>
    </form>
    <${Failure} error=${error} />
  `;
}

/** Each alarm stands below the one that explains it. */
function AlarmTree({ id }) {
  function tree({ items, next_cursor: more }) {
    const ids = new Set(items.map((alarm) => alarm.id));
    const below = Map.groupBy(
      items.toSorted((a, b) => byName(a.element ?? "", b.element ?? "")),
      (alarm) => (ids.has(alarm.parent_alarm) ? alarm.parent_alarm : null),
    );
    const line = (alarm) => html`<li key=${alarm.id}>${alarmLine(alarm)}${branch(alarm.id)}</li>`;
    const branch = (parent) =>
      below.has(parent) && html`<ul class="tree">${below.get(parent).map(line)}</ul>`;
    return [
      branch(null),
      more && html`<a href=${link(["alarms"], { incident: id, state: "any" })}>All its alarms</a>`,
    ];
  }
  return html`<${Loaded} read=${useGet("alarms", { incident: id, limit: MOST_ALARMS })}>${tree}<//>`;
}

function alarmLine(alarm) {
  const { element, metric, state, severity, kind, summary } = alarm;
  const [tone, text] = state === "cleared" ? ["cleared", "Cleared"] : [severity, FAULTS[kind]];
  return html`
    <div class="row">
      <${Badge} tone=${tone}>${text}<//>
      ${element && html`<${FaultLink} of=${alarm} />`}
      <span class="muted">${metric && metric !== "traffic" && !summary.includes(metric) && `${metric}: `}${summary}</span>
    </div>
  `;
}
