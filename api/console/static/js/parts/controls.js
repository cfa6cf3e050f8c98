// Buttons that act once, folds, and the question before what can't be undone.

import { classes, html, render, useState } from "../lib/ui.js";

/** The second click of a double click does nothing. While `isBusy` it shows so, and keeps the focus. */
export function Button({ onClick, isBusy, class: look, children, ...attributes }) {
  const click = (event) => (isBusy || event.detail > 1 ? event.preventDefault() : onClick?.(event));
  return html`
    <button type="button" class=${classes(look, isBusy && "busy")} aria-disabled=${isBusy || null} onClick=${click} ...${attributes}>
      ${children}
    </button>
  `;
}

/** Its children are rendered, and so load their data, only once it has been opened. */
export function Fold({ label, startsOpen = false, children }) {
  const [wasOpened, setOpened] = useState(startsOpen);
  return html`
    <details open=${startsOpen} onToggle=${() => setOpened(true)}>
      <summary>${label}</summary>
      ${wasOpened && html`<div class="stack">${children}</div>`}
    </details>
  `;
}

/** Resolves to whether the user agrees. `body` names what will change, and `verb` is on the button. */
export function confirmed({ title, body, verb, isDangerous }) {
  const dialog = document.body.appendChild(document.createElement("dialog"));
  dialog.ariaLabel = title;
  render(
    html`
      <div class="stack">
        <h2>${title}</h2>
        ${typeof body === "string" ? html`<p>${body}</p>` : body}
        <div class="row action">
          <${Button} autofocus onClick=${() => dialog.close()}>Cancel<//>
          <${Button} class=${classes("primary", isDangerous && "danger")} onClick=${() => dialog.close("yes")}>${verb}<//>
        </div>
      </div>
    `,
    dialog,
  );
  dialog.showModal();
  const leave = () => dialog.close();
  addEventListener("hashchange", leave);
  return new Promise((resolve) => {
    dialog.onclose = () => {
      removeEventListener("hashchange", leave);
      render(null, dialog);
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    };
  });
}
