// The outcome of an action whose own place on the page may be gone, at the foot of the window.

import { useAction } from "../lib/data.js";
import { explained } from "../lib/messages.js";
import { html, render } from "../lib/ui.js";
import { Button } from "./controls.js";

const SHOWN_MS = 20_000;
const node = document.querySelector("#outcome");
let timer;

/**
 * Shows `{text, action: [label, work]}` for a while, or `{about, error}` until it is closed.
 * Null takes away what is shown.
 */
export function tell(outcome) {
  clearTimeout(timer);
  render(outcome && html`<${Outcome} ...${outcome} />`, node);
  if (outcome && !outcome.error)
    timer = setTimeout(() => node.matches(":focus-within, :hover") || tell(null), SHOWN_MS);
}

function Outcome({ text, action, about, error }) {
  const { run, isBusy } = useAction();
  return html`
    <div class=${error ? "failure" : "notice"} role=${error ? "alert" : "status"}>
      <span>${error ? html`<strong>${about}:</strong> ${explained(error)}` : text}</span>
      <div class="row">
        ${action && html`<${Button} class="small" isBusy=${isBusy} onClick=${() => run(action[1])}>${action[0]}<//>`}
        <${Button} class="small quiet" onClick=${() => tell(null)}>Close<//>
      </div>
    </div>
  `;
}

addEventListener("hashchange", () => tell(null));
