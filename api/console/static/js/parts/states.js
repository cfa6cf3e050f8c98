// What stands in for content: while it loads, when there is none, and when it fails.

import { refusals } from "../lib/fields.js";
import { explained, plainly } from "../lib/messages.js";
import { classes, html } from "../lib/ui.js";
import { Button } from "./controls.js";

/**
 * Shows a read of `useData`. Its child is a function from the data to the content.
 *
 * `isOptional` takes no room while it is empty. `refused` is the title under which a 422 is told calmly, as
 * something not known yet. With the `choice` of some filters, an error that stands beside one isn't repeated.
 */
export function Loaded({ read, isOptional, refused, choice, children: content }) {
  const { data, error, isLoading, reload } = read;
  const hasData = data !== undefined;

  function standIn() {
    if (choice && Object.keys({ ...choice.errors, ...refusals(error, choice.fields) }).length)
      return html`<${Empty} title="Correct the marked field" />`;
    if (refused && error?.status === 422) return html`<${Empty} title=${refused}>${explained(error)}<//>`;
    return html`<${Failure} error=${error} retry=${reload} />`;
  }

  return html`
    <div class=${classes("region", isOptional && "optional", hasData && error && "old")} aria-busy=${isLoading}>
      ${hasData ? content(data) : standIn()}
    </div>
  `;
}

/** `action` is the label and the address of a link. */
export const Empty = ({ title, action, children }) => html`
  <div class="empty">
    <strong>${title}</strong>
    ${children && html`<p>${children}</p>`}
    ${action && html`<a class="button" href=${action[1]}>${action[0]}</a>`}
  </div>
`;

/** Nothing without an `error`. */
export const Failure = ({ error, retry }) =>
  error &&
  html`
    <div class="failure" role="alert">
      ${explained(error)}
      ${retry && !error.isFinal && html`<${Button} class="small" onClick=${retry}>Try again<//>`}
    </div>
  `;

/** The warnings `of` a reply or of a list of replies, each once. */
export function Caveats({ of }) {
  const warnings = [of].flat().flatMap((reply) => reply?.warnings ?? []);
  const items = [...new Set(warnings.map(({ message }) => plainly(message)))].map(
    (text) => html`<li>${text}</li>`,
  );
  return items.length > 0 && html`<ul class="caveats" aria-label="Warnings">${items}</ul>`;
}
