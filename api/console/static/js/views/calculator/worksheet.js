// A form beside the answer to it.

import { post } from "../../lib/api.js";
import { useData } from "../../lib/data.js";
import { chosen } from "../../lib/fields.js";
import { html } from "../../lib/ui.js";
import { Filters } from "../../parts/forms.js";
import { Loaded } from "../../parts/states.js";

/** `solve(values, post)` asks the API, and `show` renders its result. */
export function Worksheet({ fields, solve, show }) {
  const choice = chosen(fields);
  const load = (_, signal) => solve(choice.values, (path, body) => post(path, body, { signal }));
  const read = useData(choice.isValid ? load : null, [choice.values], { version: 0 });
  return html`
    <div class="sidebar">
      <${Filters} class="card" choice=${choice} error=${read.error} />
      <div class="stack" aria-live="polite"><${Loaded} read=${read} choice=${choice}>${show}<//></div>
    </div>
  `;
}
