// Maintenance windows and known events, which raise no alarms.

import { post, request } from "../../lib/api.js";
import { useAction, useGet } from "../../lib/data.js";
import { ELEMENT, TAG, UNDER, ZONE, chosen } from "../../lib/fields.js";
import { words } from "../../lib/format.js";
import { elementLink, link } from "../../lib/routes.js";
import { dateAndTime, duration, instant, onClock } from "../../lib/time.js";
import { html, useState } from "../../lib/ui.js";
import { Button, confirmed } from "../../parts/controls.js";
import { Filters, Form, useForm } from "../../parts/forms.js";
import { Card, Heading, TagLinks } from "../../parts/layout.js";
import { Caveats, Empty, Failure, Loaded } from "../../parts/states.js";
import { Pager, Table, pageCursor } from "../../parts/table.js";

const REPEATS = {
  "": "Never",
  "FREQ=DAILY": "Every day",
  "FREQ=WEEKLY": "Every week",
  "FREQ=MONTHLY": "Every month",
};
const TIME = { type: "datetime-local", required: true };
const FIELDS = [
  {
    name: "element",
    label: "Element",
    ...ELEMENT,
    hint: "With all below it. Without it and a tag, the whole network.",
  },
  { name: "tag", label: "Or cells tagged" },
  { name: "kind", label: "Kind", options: { maintenance: "Maintenance", event: "Event" } },
  { name: "note", label: "Note" },
  { name: "start", label: "Starts", ...TIME },
  { name: "end", label: "Ends", ...TIME, hint: "The first time, if it repeats." },
  { name: "timezone", label: "Time zone", ...ZONE, placeholder: "That of its cells" },
  { name: "every", label: "Repeats", options: { ...REPEATS, rule: "By a rule" } },
  { name: "until", label: "Last day", type: "date", when: ({ every }) => every.startsWith("FREQ") },
  {
    name: "repeat",
    label: "Rule",
    required: true,
    hint: "As in RFC 5545: FREQ=WEEKLY;BYDAY=TU,TH.",
    when: ({ every }) => every === "rule",
  },
];

const COLUMNS = [
  [
    "For",
    ({ element, tag }) =>
      element
        ? html`<a href=${elementLink(element)}>${element}</a>`
        : tag
          ? html`<${TagLinks} tags=${[tag]} />`
          : "The whole network",
    "text",
  ],
  ["Kind", ({ kind, note }) => html`${words(kind)}<small>${note}</small>`, "text wide-only"],
  ["When", when, "text"],
  ["", (window) => html`<${Remover} window=${window} />`, "number"],
];

export function WindowsPage() {
  const choice = chosen([UNDER, TAG]);
  const list = useGet("windows", { ...choice.values, cursor: pageCursor(), limit: 25 });
  const [added, setAdded] = useState(null);
  const form = useForm(FIELDS, async ({ every, until, repeat, ...window }) => {
    setAdded(null);
    const rule = repeat ?? (every && until ? `${every};UNTIL=${until.replaceAll("-", "")}` : every);
    setAdded(await post("windows", { ...window, repeat: rule }));
  });
  return html`
    <${Heading} title="Maintenance windows" about="Times that raise no alarms, and that forecasts leave out">
      <a href=${link([])}>Incidents</a>
    <//>
    <${Card} title="Windows">
      <${Filters} choice=${choice} error=${list.error} />
      <${Loaded} read=${list} choice=${choice}>
        ${({ items }) => (items.length ? html`<${Table} columns=${COLUMNS} rows=${items} />` : html`<${Empty} title="No windows" />`)}
      <//>
      <${Pager} read=${list} />
    <//>
    <${Card} title="Add a window">
      <${Form} form=${form} verb="Add" tools=${html`<span class="muted" role="status">${added && "Added."}</span>`} />
      <${Caveats} of=${added} />
    <//>
  `;
}

const began = ({ start, timezone }) => onClock(start, timezone ?? "UTC");

function when(window) {
  const { start, end, timezone, repeat, occurrences } = window;
  const next = occurrences.length ? `next on ${dateAndTime(occurrences[0].start)}` : "over";
  const notes = [timezone ?? "Each cell's own clock", repeat && `${REPEATS[repeat] ?? repeat}, ${next}`];
  return html`${began(window)}, for ${duration(instant(end) - instant(start))}<small>${notes.filter(Boolean).join(" · ")}</small>`;
}

function Remover({ window }) {
  const { run, isBusy, error } = useAction();
  const { id, element, tag, kind, repeat } = window;

  async function remove() {
    const body = `The ${kind} of ${element ?? (tag ? `the cells tagged ${tag}` : "the whole network")} from ${began(window)} goes${repeat ? ", with all its repeats" : ""}. Those times then count like any others.`;
    if (await confirmed({ title: "Delete this window?", body, verb: "Delete", isDangerous: true }))
      run(() => request("DELETE", `windows/${id}`));
  }

  return html`<${Button} class="small danger" isBusy=${isBusy} onClick=${remove}>Delete<//><${Failure} error=${error} />`;
}
