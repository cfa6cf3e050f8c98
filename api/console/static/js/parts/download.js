// Saving a file from the API. A plain link would not carry the key.

import { request } from "../lib/api.js";
import { useAction } from "../lib/data.js";
import { html } from "../lib/ui.js";
import { Button } from "./controls.js";
import { Failure } from "./states.js";

export function Download({ path, query, fileName, children }) {
  const { run, isBusy, error } = useAction({ renews: false });

  async function save() {
    const href = URL.createObjectURL(await request("GET", path, { query, asFile: true }));
    Object.assign(document.createElement("a"), { href, download: fileName }).click();
    URL.revokeObjectURL(href);
  }

  return html`
    <div class="row">
      <${Button} class="small" isBusy=${isBusy} onClick=${() => run(save)}>${children}<//>
      <${Failure} error=${error} />
    </div>
  `;
}
