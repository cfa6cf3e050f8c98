// The network: its tree and its map, or the elements that a search or a tag finds.

import { div, h } from "../../lib/dom.js";
import { address, link, remember } from "../../lib/routes.js";
import { downloadButton } from "../../parts/download.js";
import { card, heading } from "../../parts/layout.js";
import { mapCard } from "../../parts/sites.js";
import { empty } from "../../parts/states.js";
import { tree } from "../../parts/tree.js";
import { elementList } from "./elements.js";

const TYPING_PAUSE_MS = 200;

export function networkView() {
  const { tag, search = "" } = address().params;
  const box = h("input", {
    class: "search",
    type: "search",
    placeholder: "Search by name or tag",
    "aria-label": "Search",
    maxlength: 500,
    value: search,
  });
  const content = div("stack");

  function show() {
    const text = box.value.trim();
    content.replaceChildren(text || tag ? card({ title: "Elements" }, elementList(tag, text)) : overview());
  }

  let pause;
  box.oninput = () => {
    clearTimeout(pause);
    remember({ search: box.value.trim() });
    pause = setTimeout(show, TYPING_PAUSE_MS);
  };

  show();
  const about = tag && [
    "Tagged",
    h("span", { class: "tag" }, tag),
    h("a", { href: link(["network"]) }, "Show all"),
  ];
  return [heading("Network", about, box), content];
}

function overview() {
  const nothing = empty("No elements yet", "Import an inventory, or a file of samples.", [
    "Import an inventory",
    link(["import", "inventory"]),
  ]);
  const tools = downloadButton("Export the inventory", "inventory", () => ({}), "inventory.csv");
  const about = "Each group with the worst alarm below it, and its last day of traffic";
  return div(
    "columns top-aligned",
    card({ title: "Tree", about, tools }, tree(null, "traffic", nothing)),
    mapCard(),
  );
}
