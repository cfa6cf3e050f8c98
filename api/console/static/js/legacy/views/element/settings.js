// An element's settings. Only what was changed is sent, so the rest stays as others set it.

import { elementPath, request } from "../../lib/api.js";
import { div, fill, h, muted } from "../../lib/dom.js";
import { form, valuesOf } from "../../parts/forms.js";
import { caveats, failure } from "../../parts/states.js";
import { sections, settingsFrom } from "./fields.js";
import { changesCard, removal, renaming } from "./lifecycle.js";
import { Subject } from "./subject.js";

export function settingsTab(subject, { retitle }) {
  const node = div("stack");

  function show(current, message) {
    const { element, allSeries, metric } = current;
    const outcome = h("div", { role: "status" }, message && muted(message));
    const submit = h("button", { class: "primary" }, "Save");
    const editor = form("stack", save, caveats(element), sections(current), div("row", submit, outcome));
    const before = settingsFrom(valuesOf(editor), current);

    async function save() {
      const after = Object.entries(settingsFrom(valuesOf(editor), current));
      const body = Object.fromEntries(
        after.filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(before[name])),
      );
      try {
        const reply = await request("PATCH", elementPath(element.id), { body });
        const saved = new Subject(
          reply,
          [...reply.series, ...allSeries.filter(({ total }) => total)],
          metric,
        );
        retitle(saved);
        show(saved, "Saved.").focus();
      } catch (error) {
        fill(outcome, failure(error));
      }
    }

    fill(node, editor, changesCard(element), renaming(element), removal(element));
    return submit;
  }

  show(subject);
  return node;
}
