// Adopting what an upload suggests about its metrics, in one step.

import { post, request } from "../../lib/api.js";
import { count } from "../../lib/format.js";
import { elementLink } from "../../lib/routes.js";
import { html, useState } from "../../lib/ui.js";
import { declarations, ownMetrics } from "../../parts/declarations.js";
import { Form, useForm } from "../../parts/forms.js";
import { Rows } from "../../parts/rows.js";
import { Caveats } from "../../parts/states.js";

/** The declarations go to the tops of the trees that got samples, from where all their cells inherit them. */
export function Adoption({ reply: { suggested_metrics: suggested, metrics: names, top_elements: tops } }) {
  const [adopted, setAdopted] = useState(null);
  const field = {
    name: "metrics",
    label: "What its metrics seem to be",
    hint: "Guessed from the titles and values. Check them: they decide how each adds up, and which way is bad.",
    value: suggested,
    required: true,
    ...declarations(names),
  };
  const form = useForm([field], async ({ metrics }) => {
    const elements = (await topElements(new Set(tops))).map((top) => ({
      element: top.id,
      metrics: { ...ownMetrics(top), ...metrics },
    }));
    setAdopted({ reply: await post("inventory", { elements }), size: Object.keys(metrics).length });
  });
  const where = tops.length > 3 ? count(tops.length, "top element") : tops.join(", ");
  if (adopted)
    return html`
      <div class="notice" role="status">
        Declared ${count(adopted.size, "metric")} on ${where}.
        <a class="button small" href=${elementLink(tops[0], { tab: "kpis" })}>See the KPIs</a>
      </div>
      <${Caveats} of=${adopted.reply} />
    `;
  return html`
    <${Form} form=${form} verb="Adopt these" tools=${html`<small>For ${where} and all below.</small>`}>
      <${Rows} field=${field} text=${form.texts.metrics} error=${form.errors.metrics} onInput=${(text) => form.set("metrics", text)} />
    <//>
  `;
}

/** Without a tree each cell is a top, so there may be thousands. */
async function topElements(ids, cursor) {
  const { items, next_cursor: next } = await request("GET", "elements", {
    query: { roots: true, limit: 1000, cursor },
  });
  return [...items.filter(({ id }) => ids.has(id)), ...(next ? await topElements(ids, next) : [])];
}
