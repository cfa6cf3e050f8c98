// An element's settings. Only what was changed is sent, so the rest stays as others set it.

import { elementPath, patch } from "../../lib/api.js";
import { useGet } from "../../lib/data.js";
import { count } from "../../lib/format.js";
import { elementLink } from "../../lib/routes.js";
import { declarationText, settingText } from "../../lib/settings.js";
import { onClock } from "../../lib/time.js";
import { html, useRef, useState } from "../../lib/ui.js";
import { Effects } from "../../parts/changes.js";
import { Button, confirmed } from "../../parts/controls.js";
import { Field, useForm } from "../../parts/forms.js";
import { Card } from "../../parts/layout.js";
import { Rows } from "../../parts/rows.js";
import { Caveats, Failure, Loaded } from "../../parts/states.js";
import { sections } from "./fields.js";
import { DeleteSamples, ShiftHistory } from "./history.js";
import { changedSettings, inheritMark, placed } from "./inheritance.js";
import { ChangeLog, InheritBelow, Removal, Renaming } from "./lifecycle.js";
import { DetectionTrial } from "./trial.js";

export function SettingsTab({ subject }) {
  const { element, series } = subject;
  const above = useGet(element.parent && elementPath(element.parent));
  // The form stays while a new parent loads.
  const read = element.parent ? above : { data: null };
  return html`
    <${Loaded} read=${read}>${(parent) => html`<${Editor} subject=${subject} parent=${parent} />`}<//>
    <${ChangeLog} element=${element} />
    <div class="columns top-aligned">
      <${Renaming} element=${element} />
      ${element.children > 0 && html`<${InheritBelow} element=${element} />`}
      ${series && html`<${ShiftHistory} element=${element} />`}
      ${series && !series.total && html`<${DeleteSamples} subject=${subject} />`}
    </div>
    <${Removal} element=${element} />
  `;
}

function Editor({ subject, parent }) {
  const { element } = subject;
  const [isSaved, setSaved] = useState(false);
  const titled = Object.entries(sections(subject));
  const form = useForm(
    (typed) => titled.flatMap(([, fields]) => fields.map((field) => placed(field, element, parent, typed))),
    save,
  );
  const changes = form.isValid ? changedSettings(form, element, parent) : null;
  const isTouched = Object.keys(form.typed).length > 0;
  // Fields that are not touched follow what others save. If-Match names what was there when the typing began.
  const etag = useRef();
  if (!isTouched) etag.current = element.etag;

  async function save() {
    const send = (query) => patch(elementPath(element.id), changes, { etag: etag.current, query });
    try {
      const preview = await send({ dry_run: true });
      // That an own value hides the inherited one is plain from its field.
      const known = [...element.warnings.map(({ code }) => code), !element.children && "hidden_setting"];
      const warnings = preview.warnings.filter(({ code }) => !known.includes(code));
      const isOther = ({ count: size, elements }) => size > 1 || elements[0] !== element.id;
      const reachesOthers = preview.inherited_changes.some(isOther) || preview.changes.length > 1;
      const body = html`<${Effects} of=${{ ...preview, warnings }} zone=${preview.timezone} />`;
      if (
        (warnings.length || reachesOthers) &&
        !(await confirmed({ title: "Save these settings?", body, verb: "Save" }))
      )
        return false;
      etag.current = (await send()).etag;
      setSaved(true);
    } catch (error) {
      if (error.status === 412) etag.current = "behind";
      throw error;
    }
  }
  // Once the user has been told, and sees the new values, Save goes by those.
  if (etag.current === "behind" && !form.isBusy) etag.current = element.etag;

  const extras = {
    "Traffic and capacity": channelHistory(element),
    Metrics: inheritedMetrics(element),
    Alarms:
      subject.series &&
      html`<${DetectionTrial} subject=${subject} changes=${changes} inherited=${parent?.detection} />`,
  };
  const setting = ({ name }) =>
    html`<${Setting} key=${name} form=${form} field=${form.fields.find((one) => one.name === name)} />`;
  const changed = Object.keys(changes ?? {}).length;
  return html`
    <form class="stack" novalidate onSubmit=${(event) => (setSaved(false), form.submit(event))}>
      <${Caveats} of=${element} />
      ${titled.map(
        ([title, fields]) => html`
        <${Card} key=${title} title=${title}><div class="fields">${fields.map(setting)}</div>${extras[title]}<//>
      `,
      )}
      <div class="row saving ${isTouched ? "pending" : ""}">
        <${Button} type="submit" class="primary" isBusy=${form.isBusy}>Save<//>
        ${isTouched && html`<${Button} class="quiet" onClick=${form.reset}>Discard<//>`}
        <span class="muted" role="status">${isTouched ? changed > 0 && `${count(changed, "setting")} changed` : isSaved && "Saved."}</span>
        <${Failure} error=${form.failure} />
      </div>
    </form>
  `;
}

/** A field, with what it inherits or the way to inherit it again. */
function Setting({ form, field }) {
  const { name, setting, columns, options, above, aboveText, source, canInherit } = field;
  const text = form.texts[name];
  const parts = form.fields.filter((other) => other.setting === setting);
  const isInherited = text === "" && above !== null;
  const isMarked = form.typed[inheritMark(setting)] && parts.every((part) => form.texts[part.name] === "");
  const leading = parts.find((part) => form.texts[part.name] !== "") ?? parts[0];

  function inherit() {
    for (const part of parts) form.set(part.name, "");
    form.set(inheritMark(setting), "true");
  }

  const isOffered = field === leading && !isMarked && (canInherit || (text !== "" && above !== null));
  const way =
    isOffered &&
    html`
    <button type="button" class="link" aria-label="Inherit again: ${field.label}" onClick=${inherit}>
      Inherit again${above !== null && !columns ? ` (${aboveText})` : ""}
    </button>
  `;
  const shared = { text, error: form.errors[name], onInput: (typed) => form.set(name, typed) };
  const stored =
    form.wasStale &&
    name in form.typed &&
    html`<small>Stored now: ${settingText(field.part ?? setting, field.value)}.</small>`;
  if (columns) {
    const told =
      isInherited &&
      settingText(setting, field.part ? { [field.part]: above } : above).replace(/, on \d+ of \d+ days$/, "");
    const copy =
      isInherited &&
      html`<button type="button" class="small" onClick=${() => form.set(name, aboveText)}>Change here</button>`;
    return html`<${Rows} field=${told ? { ...field, hint: `Inherited from ${source}: ${told}.` } : field} ...${shared}>${copy}${way}<//>`;
  }
  const grey =
    above !== null &&
    (options ? { options: { ...options, "": `Inherited: ${aboveText}` } } : { placeholder: aboveText });
  return html`<${Field} field=${{ ...field, ...grey, ...(isInherited && { hint: `Inherited from ${source}.` }) }} ...${shared}>${stored}${way}<//>`;
}

function channelHistory({ channel_history: changes, timezone }) {
  const step = ({ since, channels }, i) =>
    `${channels} ${i ? `from ${onClock(since, timezone)}` : "at first"}`;
  return changes?.length > 1 && html`<small>Channels: ${changes.map(step).join("; ")}.</small>`;
}

function inheritedMetrics({ metrics, inherited }) {
  const bySource = Map.groupBy(Object.keys(metrics), (name) => inherited[`metrics.${name}`]);
  return [...bySource].map(
    ([source, names]) =>
      source &&
      html`
    <small>Inherited from <a href=${elementLink(source, { tab: "settings" })}>${source}</a>. One of the same name here goes before it.</small>
    <ul class="effects">${names.map((name) => html`<li><strong>${name}:</strong> ${declarationText(metrics[name])}</li>`)}</ul>
  `,
  );
}
