// Headings, cards and figures.

import { words } from "../lib/format.js";
import { link } from "../lib/routes.js";
import { classes, html } from "../lib/ui.js";

/** A page's title. Its children are tools, at the right. */
export const Heading = ({ title, about, children }) => html`
  <div class="heading">
    <div><h1>${title}</h1>${about && html`<div class="row muted">${about}</div>`}</div>
    ${children}
  </div>
`;

export const Card = ({ title, about, tools, children }) => html`
  <section class="card" aria-label=${title}>
    <div class="heading">
      <div><h2>${title}</h2>${about && html`<small>${about}</small>`}</div>
      ${tools}
    </div>
    ${children}
  </section>
`;

/** Each tab is a label, an address and whether it is the one shown. */
export const Tabs = ({ label, tabs }) => html`
  <nav aria-label=${label}>
    ${tabs.map(([text, href, isCurrent]) => html`<a key=${text} href=${href} aria-current=${isCurrent ? "page" : null}>${text}</a>`)}
  </nav>
`;

/** One headline figure, for a `div.tiles`. `tone` is a status or a severity. */
export const Tile = ({ label, value, note, tone }) => html`
  <div class=${classes("tile", tone)}>
    <span>${label}</span><strong>${value}</strong>${note ? html`<small>${note}</small>` : null}
  </div>
`;

/** The names and values `of` an object, without those that are null. */
export function Facts({ of }) {
  const known = Object.entries(of).filter(([, value]) => value != null);
  return html`<dl class="facts">${known.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>`;
}

export const Badge = ({ tone, children }) =>
  html`<span class="badge ${tone}">${children ?? words(tone)}</span>`;

export const TagLinks = ({ tags }) =>
  tags.map((tag) => html`<a key=${tag} class="tag" href=${link(["network"], { tag })}>${tag}</a>`);
