// Saving a file from the API. A plain link would not carry the key.

import { request } from "../lib/api.js";
import { button, div, fill, h } from "../lib/dom.js";
import { failure } from "./states.js";

/** `query()` gives the options at the time of the click. */
export function downloadButton(label, path, query, fileName) {
  const control = button(label, save, "small");
  const node = div("row", control);

  async function save() {
    control.disabled = true;
    try {
      const href = URL.createObjectURL(await request("GET", path, { query: query(), asFile: true }));
      h("a", { href, download: fileName }).click();
      URL.revokeObjectURL(href);
      fill(node, control);
    } catch (error) {
      fill(node, control, failure(error));
    }
    control.disabled = false;
  }

  return node;
}
