// When the page was last updated, and a warning while it can't be.

import { renew, useFreshness } from "../lib/data.js";
import { explained } from "../lib/messages.js";
import { html } from "../lib/ui.js";
import { Button } from "./controls.js";

/** On the browser's clock, since it is about this screen and no element. */
function clockTime(ms) {
  const isToday = new Date(ms).toDateString() === new Date().toDateString();
  return new Date(ms).toLocaleString("en-GB", {
    dateStyle: isToday ? undefined : "medium",
    timeStyle: "medium",
  });
}

export function Updated() {
  const { at, error } = useFreshness();
  return (
    at && html`<small class="updated ${error ? "critical" : "sufficient"}">Updated ${clockTime(at)}</small>`
  );
}

export function OldDataWarning() {
  const { at, error } = useFreshness();
  return (
    error &&
    html`
    <div class="failure old-data" role="alert">
      <span><strong>These data are old, from ${clockTime(at)}.</strong> ${explained(error)}</span>
      <${Button} class="small" onClick=${renew}>Try again<//>
    </div>
  `
  );
}
