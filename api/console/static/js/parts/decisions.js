// What an operator can decide about an incident.

import { post } from "../lib/api.js";
import { useAction } from "../lib/data.js";
import { count } from "../lib/format.js";
import { plainly } from "../lib/messages.js";
import { html, useState } from "../lib/ui.js";
import { Button, confirmed } from "./controls.js";
import { tell } from "./outcome.js";

const alarmsOf = ({ alarm_count: alarms }) => (alarms > 1 ? `its ${count(alarms, "alarm")}` : "its alarm");
const isOpen = ({ state }) => state === "raised";
const isDecided = ({ clear_reason: reason }) => reason === "accepted" || reason === "dismissed";

/** Those with an `effect` ask first. */
const DECISIONS = [
  {
    name: "accept",
    label: "Accept",
    hint: "The new level is normal: clear, and learn it",
    when: (incident) => isOpen(incident) && incident.kind !== "no_data",
    effect: (incident) =>
      `This clears ${alarmsOf(incident)} and takes ${incident.kind === "zero" ? "having no traffic" : "the new level"} as normal from now on, so that it raises no alarm again. Forecasts and orders will follow it.`,
  },
  {
    name: "dismiss",
    label: "Dismiss",
    hint: "A false alarm: clear, and count it",
    when: (incident) => !isDecided(incident) && !incident.merged_into,
    effect: (incident) =>
      isOpen(incident)
        ? `This clears ${alarmsOf(incident)} and counts it as a false alarm. It stays quiet unless it gets worse.`
        : "This counts it as a false alarm.",
  },
  {
    name: "clear",
    label: "Clear",
    hint: "It is over, though the samples don't show it yet",
    when: isOpen,
    effect: (incident) =>
      `This clears ${alarmsOf(incident)} and tells the receivers that it is over. If the fault goes on, it is raised anew.`,
  },
  { name: "reopen", label: "Reopen", hint: "Undo the decision", when: isDecided },
];
const ACKNOWLEDGE = { name: "acknowledge", label: "Acknowledge", hint: "Someone is working on it" };
const UNACKNOWLEDGE = { name: "unacknowledge", label: "Unacknowledge", hint: "Nobody is working on it" };

export function Decisions({ incident }) {
  const { id, etag, element, feed, summary, acknowledged } = incident;
  const { run, isBusy } = useAction();
  const [taken, setTaken] = useState();
  const subject = element ?? `feed ${feed}`;

  // The incident may leave the list, so the outcome is told outside it.
  async function send(name, tag) {
    try {
      const reply = await post(`incidents/${id}/${name}`, undefined, { etag: tag });
      const warnings = (reply.warnings ?? []).map(({ message }) => plainly(message)).join(" ");
      const undo = isDecided(reply) && ["Undo", () => send("reopen", reply.etag)];
      tell(
        undo || warnings
          ? {
              text: `The incident on ${subject} is ${reply.clear_reason ?? "open"}. ${warnings}`,
              action: undo,
            }
          : null,
      );
    } catch (error) {
      tell({ about: subject, error });
    }
  }

  async function decide({ name, label, effect }) {
    const body = effect && html`<p class="muted">${summary}</p><p>${effect(incident)}</p>`;
    if (
      isBusy ||
      (body && !(await confirmed({ title: `${label} the incident on ${subject}?`, body, verb: label })))
    )
      return;
    setTaken(name);
    run(() => send(name, etag));
  }

  const button = (decision, key = decision.name) => html`
    <${Button} key=${key} class="small" title=${decision.hint} isBusy=${isBusy && taken.endsWith(key)} onClick=${() => decide(decision)}>
      ${decision.label}
    <//>
  `;
  return html`
    <div class="row">
      ${isOpen(incident) && button(acknowledged ? UNACKNOWLEDGE : ACKNOWLEDGE, "acknowledge")}
      ${DECISIONS.filter(({ when }) => when(incident)).map((decision) => button(decision))}
    </div>
  `;
}
