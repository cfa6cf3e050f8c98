// The network: its tree and its map, or the elements that a search or a tag finds.

import { address, link, remember } from "../../lib/routes.js";
import { html, useEffect, useState } from "../../lib/ui.js";
import { Download } from "../../parts/download.js";
import { Card, Heading } from "../../parts/layout.js";
import { MapCard } from "../../parts/sites.js";
import { Empty } from "../../parts/states.js";
import { Tree } from "../../parts/tree.js";
import { ElementList } from "./elements.js";

const TYPING_PAUSE_MS = 150;

export function NetworkPage() {
  const { tag, search = "" } = address().params;
  const about = tag && html`Tagged<span class="tag">${tag}</span><a href=${link(["network"])}>Show all</a>`;
  return html`
    <${Heading} title="Network" about=${about}><${SearchBox} search=${search} /><//>
    ${search.trim() || tag ? html`<${ElementList} tag=${tag} search=${search.trim()} />` : html`<${Overview} />`}
  `;
}

function SearchBox({ search }) {
  const [draft, setDraft] = useState(null);
  useEffect(() => {
    if (draft === null) return undefined;
    const pause = setTimeout(() => {
      remember({ search: draft || null, page: null });
      setDraft((now) => (now === draft ? null : now));
    }, TYPING_PAUSE_MS);
    return () => clearTimeout(pause);
  }, [draft]);
  return html`
    <input class="search" type="search" placeholder="Search by name or tag" aria-label="Search" maxlength="500"
      value=${draft ?? search} onInput=${({ target }) => setDraft(target.value)} />
  `;
}

function Overview() {
  const nothing = html`
    <${Empty} title="No elements yet" action=${["Import an inventory", link(["import", "inventory"])]}>Import an inventory, or a file of samples.<//>
  `;
  const tools = html`<${Download} path="inventory" fileName="inventory.csv">Export the inventory<//>`;
  return html`
    <div class="columns top-aligned">
      <${Card} title="Tree" about="Each group with the worst alarm below it, and its last day of traffic" tools=${tools}>
        <${Tree} metric="traffic" nothing=${nothing} />
      <//>
      <${MapCard} />
    </div>
  `;
}
