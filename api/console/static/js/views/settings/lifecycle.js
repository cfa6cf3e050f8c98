// What has been changed on an element, and renaming, merging or deleting it.

import { elementPath, request } from "../../lib/api.js";
import { useAction, useGet } from "../../lib/data.js";
import { ELEMENT } from "../../lib/fields.js";
import { capitalised } from "../../lib/format.js";
import { elementLink, link } from "../../lib/routes.js";
import { settingName } from "../../lib/settings.js";
import { onClock } from "../../lib/time.js";
import { html, useState } from "../../lib/ui.js";
import { Effects, changeText } from "../../parts/changes.js";
import { Button, confirmed } from "../../parts/controls.js";
import { Form, useForm } from "../../parts/forms.js";
import { Card } from "../../parts/layout.js";
import { Empty, Failure, Loaded } from "../../parts/states.js";
import { Pager, Table, pageCursor } from "../../parts/table.js";
import { passedDown } from "./inheritance.js";

/** Makes a dry run, asks with all that it would change, and then does it. Resolves to the reply, or to false. */
export async function afterAsking(method, path, { etag, zone, ...question }, body) {
  const send = (query) => request(method, path, { body, etag, query });
  const preview = await send({ dry_run: true });
  const effects = question.body?.(preview) ?? html`<${Effects} of=${preview} zone=${zone} />`;
  return (await confirmed({ ...question, body: effects })) && ((await send()) ?? true);
}

const LOG = [
  ["When", ({ at, timezone }) => onClock(at, timezone), "text"],
  ["Key", ({ by }) => by, "wide-only"],
  ["Change", (change) => changeText(change), "text"],
];

export function ChangeLog({ element }) {
  const list = useGet("changes", { element: element.id, cursor: pageCursor(), limit: 5 });
  return html`
    <${Card} title="Changes" about="The newest first">
      <${Loaded} read=${list}>
        ${({ items }) => (items.length ? html`<${Table} columns=${LOG} rows=${items} />` : html`<${Empty} title="No changes are recorded" />`)}
      <//>
      <${Pager} read=${list} />
    <//>
  `;
}

export function Renaming({ element: { id, etag, timezone: zone, former_ids: former } }) {
  const fields = [
    { name: "id", label: "New id", ...ELEMENT, required: true },
    { name: "merge", label: "Merge, if that id exists", type: "checkbox", read: Boolean },
    {
      name: "prefer",
      label: "Where both have a sample",
      options: { "": "They must agree", old: "Keep this element's", new: "Keep the other's" },
      when: ({ merge }) => merge,
    },
  ];
  const form = useForm(fields, async (values) => {
    const question = values.merge
      ? { title: `Merge ${id} into ${values.id}? This can't be undone.`, verb: "Merge", isDangerous: true }
      : { title: `Rename ${id}?`, verb: "Rename" };
    const renamed = await afterAsking(
      "POST",
      elementPath(id, "rename"),
      { etag, zone, ...question },
      { ...values, merge: Boolean(values.merge) },
    );
    if (renamed) location.replace(elementLink(renamed.id, { tab: "settings" }));
    return Boolean(renamed);
  });
  const about = `Its history follows, and the old id still reaches it.${former.length ? ` Formerly ${former.join(", ")}.` : ""}`;
  return html`<${Card} title="Rename this element" about=${about}><${Form} form=${form} verb=${form.values.merge ? "Merge" : "Rename"} /><//>`;
}

export function InheritBelow({ element }) {
  const { id, etag, timezone: zone } = element;
  const options = passedDown(element).map((name) => [name, capitalised(settingName(name))]);
  const [isDone, setDone] = useState(false);
  const form = useForm([{ name: "setting", label: "Setting", options }], async ({ setting }) => {
    const body = (preview) => (preview.changes.length ? null : `All below ${id} inherit it already.`);
    const question = {
      etag,
      zone,
      title: `Let all below ${id} inherit its ${settingName(setting)}?`,
      verb: "Let them inherit",
      body,
    };
    setDone(
      Boolean(
        await afterAsking("POST", elementPath(id, "inherit"), question, { settings: [setting], below: true }),
      ),
    );
  });
  return html`
    <${Card} title="Let all below it inherit" about="Removes a setting from the elements below that have their own.">
      <${Form} form=${form} verb="Let them inherit" tools=${isDone && html`<span class="muted" role="status">Done.</span>`} />
    <//>
  `;
}

export function Removal({ element: { id, etag, timezone: zone } }) {
  const { run, isBusy, error } = useAction({ renews: false });

  async function remove() {
    const question = {
      etag,
      zone,
      title: `Delete ${id}? This can't be undone.`,
      verb: "Delete",
      isDangerous: true,
    };
    if (await afterAsking("DELETE", elementPath(id), question)) location.replace(link(["network"]));
  }

  const tools = html`<${Button} class="danger" isBusy=${isBusy} onClick=${() => run(remove)}>Delete<//>`;
  return html`
    <${Card} title="Delete this element" about="Its samples, models and alarms go with it. This can't be undone." tools=${tools}>
      <${Failure} error=${error} />
    <//>
  `;
}
