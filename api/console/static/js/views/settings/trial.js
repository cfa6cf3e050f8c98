// Trying detection settings on the last weeks, before they are saved.

import { Problem, post } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { FAULTS, count, number } from "../../lib/format.js";
import { finished } from "../../lib/jobs.js";
import { dateAndTime } from "../../lib/time.js";
import { html, useState } from "../../lib/ui.js";
import { Button } from "../../parts/controls.js";
import { FaultLink, lasted } from "../../parts/faults.js";
import { Badge, Tile } from "../../parts/layout.js";
import { Caveats, Loaded } from "../../parts/states.js";
import { Table } from "../../parts/table.js";

const WEEKS = 4;
const MOST_LISTED = 100;

/** `changes` is what Save would send, or null while a field is wrong. `inherited` is the parent's detection. */
export function DetectionTrial({ subject, changes, inherited }) {
  const isChanged = changes?.detection !== undefined;
  const detection = isChanged ? (changes.detection ?? inherited ?? {}) : null;
  // A backtest lays the settings that it is given over the saved ones, so it can't leave one out.
  const isEmptied =
    isChanged && Object.keys(subject.element.detection ?? {}).some((name) => !(name in detection));
  const [tried, setTried] = useState(null);
  const settings = JSON.stringify([detection, subject.element.detection]);

  async function load(_, signal) {
    const backtest = async (more) => {
      const reply = await post(
        "incidents/backtest",
        { under: subject.element.id, from: subject.since(WEEKS), ...more },
        { signal },
      );
      if (reply.incidents) return reply;
      const { state, result, error } = await finished(reply, { signal });
      if (state !== "succeeded") throw new Problem(0, { detail: error ?? `The backtest was ${state}` });
      return result;
    };
    return { saved: await backtest(), typed: detection && (await backtest({ detection })) };
  }

  const read = useData(tried === settings ? load : null, [settings], { isManual: true });
  return html`
    <div class="row">
      <${Button} class="small" isBusy=${read.isLoading} disabled=${!changes || isEmptied} onClick=${() => (tried === settings ? read.reload() : setTried(settings))}>
        Try on the last ${WEEKS} weeks
      <//>
      <small>
        ${
          isEmptied
            ? "To try a setting, give it a value. The service's default can't be tried in place of a saved one."
            : `Shows what ${isChanged ? "these settings" : "the settings"} would have raised. Nothing is stored, and nobody is told.`
        }
      </small>
    </div>
    <${Loaded} read=${read} isOptional>${outcome}<//>
  `;
}

const isAlike = (a, b) =>
  a.element === b.element &&
  !(Date.parse(a.end) <= Date.parse(b.start)) &&
  !(Date.parse(b.end) <= Date.parse(a.start));

function outcome({ saved, typed }) {
  const lacking = (some, others) =>
    some.incidents.filter((one) => !others.incidents.some((other) => isAlike(one, other)));
  const [gained, lost] = typed ? [lacking(typed, saved), lacking(saved, typed)] : [[], []];
  const rows = [...new Set([...gained, ...lost, ...(typed ?? saved).incidents])];
  const columns = [
    ["Element", (incident) => html`<${FaultLink} of=${incident} />`, "text"],
    ["Fault", ({ kind, summary }) => html`${FAULTS[kind]}<small>${summary}</small>`, "text"],
    ["Severity", ({ severity }) => html`<${Badge} tone=${severity} />`, "wide-only"],
    [
      "Began",
      (incident) => html`${dateAndTime(incident.start)}<small>${lasted(incident)}</small>`,
      "text wide-only",
    ],
    ...(typed
      ? [
          [
            "Raised",
            (incident) =>
              gained.includes(incident)
                ? "Only as typed"
                : lost.includes(incident)
                  ? "Only as saved"
                  : "By both",
            "text",
          ],
        ]
      : []),
  ];
  const tile = (label, { incidents, alarms }) =>
    html`<${Tile} label=${label} value=${number(incidents.length)} note="of ${count(alarms.length, "alarm")}" />`;
  return html`
    <div class="tiles">${tile("Incidents as saved", saved)}${typed && tile("Incidents as typed", typed)}</div>
    ${rows.length > 0 && html`<${Table} columns=${columns} rows=${rows.slice(0, MOST_LISTED)} rowKey=${(_, i) => i} isTall />`}
    ${rows.length > MOST_LISTED && html`<small>The first ${MOST_LISTED}, with those that differ first.</small>`}
    <${Caveats} of=${[saved, typed]} />
  `;
}
