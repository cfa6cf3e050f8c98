// What has been changed on an element, and renaming or deleting it.

import { elementPath, get, post, request } from "../../lib/api.js";
import { button, div, fill, h } from "../../lib/dom.js";
import { words } from "../../lib/format.js";
import { elementLink, link } from "../../lib/routes.js";
import { clockOf, dateAndTime, instant } from "../../lib/time.js";
import { fieldChanges } from "../../parts/changes.js";
import { field, form, valuesOf } from "../../parts/forms.js";
import { card } from "../../parts/layout.js";
import { empty, failure } from "../../parts/states.js";
import { paged, table } from "../../parts/table.js";

export function changesCard({ id, timezone }) {
  const clock = clockOf(timezone);
  const columns = [
    ["When", ({ at }) => dateAndTime(clock(instant(at))), "text"],
    ["Key", ({ by }) => by, "wide-only"],
    ["Action", ({ action }) => words(action), "wide-only"],
    ["Fields", fieldChanges, "text"],
  ];
  const list = paged(
    (cursor) => get("changes", { element: id, cursor, limit: 5 }),
    ({ items }) => (items.length ? table(columns, items) : empty("No changes are recorded")),
  );
  return card({ title: "Changes", about: "The newest first" }, list);
}

export function renaming({ id, former_ids: former }) {
  const outcome = div("stack");

  async function rename() {
    const { name, merge } = valuesOf(editor);
    try {
      const renamed = await post(elementPath(id, "rename"), { id: name, merge: Boolean(merge) });
      location.hash = elementLink(renamed.id, { tab: "settings" });
    } catch (error) {
      fill(outcome, failure(error));
    }
  }

  const editor = form(
    "filters",
    rename,
    field({ name: "name", label: "New id", required: true }),
    h(
      "label",
      { class: "check" },
      h("input", { type: "checkbox", name: "merge" }),
      "Merge, if that id exists",
    ),
    h("button", null, "Rename"),
  );
  const about = `Its history follows, and the old id still reaches it.${former.length ? ` Formerly ${former.join(", ")}.` : ""}`;
  return card({ title: "Rename this element", about }, editor, outcome);
}

export function removal({ id }) {
  const outcome = div("stack");

  async function remove() {
    if (!confirm(`Delete “${id}” with all its samples, models and alarms?`)) return;
    try {
      await request("DELETE", elementPath(id));
      location.hash = link(["network"]);
    } catch (error) {
      fill(outcome, failure(error));
    }
  }

  const about = "Its samples, models and alarms go with it. This can't be undone.";
  return card({ title: "Delete this element", about, tools: button("Delete", remove, "danger") }, outcome);
}
