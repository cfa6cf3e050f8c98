// Import: choose a file, see how it would be read, settle what is unclear, and confirm.

import { request } from "../../lib/api.js";
import { button, div, fill, h } from "../../lib/dom.js";
import { fileSize, percent } from "../../lib/format.js";
import { link } from "../../lib/routes.js";
import { valuesOf } from "../../parts/forms.js";
import { card, heading, tabs } from "../../parts/layout.js";
import { empty, failure } from "../../parts/states.js";
import { INVENTORY } from "./inventory.js";
import { optionsForm, question } from "./options.js";
import { SAMPLES } from "./samples.js";

const KINDS = new Map([
  ["", SAMPLES],
  ["inventory", INVENTORY],
]);

export function importView(name = "") {
  const kind = KINDS.get(name) ?? SAMPLES;
  const work = div("stack");
  return [
    heading("Import", kind.about),
    tabs(
      "Import",
      [...KINDS].map(([path, other]) => [
        other.label,
        link(["import", path].filter(Boolean)),
        other === kind,
      ]),
    ),
    dropZone(kind.formats, (file) => fill(work, importer(kind, file))),
    work,
  ];
}

/** The browser's own file input lies over the zone, so a drop, a click and the keyboard all work. */
function dropZone(formats, onfile) {
  const highlight = (isOver) => () => zone.classList.toggle("over", isOver);
  const input = h("input", {
    type: "file",
    "aria-label": "File to import",
    ondragenter: highlight(true),
    ondragleave: highlight(false),
    ondrop: highlight(false),
  });
  const zone = div("drop", empty("Drop a file here, or choose one", formats), input);
  input.onchange = () => {
    if (input.files.length) onfile(input.files[0]);
    input.value = "";
  };
  return zone;
}

function importer(kind, file) {
  const outcome = h("div", { class: "stack", "aria-live": "polite" });
  const options = optionsForm(kind, () => send({ dryRun: true }));
  const controls = h("fieldset", null, options);
  const node = div(
    "sidebar",
    card({ title: "Options", about: "What is left empty is told from the file" }, controls),
    card({ title: file.name, about: fileSize(file.size) }, outcome),
  );
  let latest = 0;

  async function send({ dryRun }) {
    const turn = ++latest;
    const query = { ...valuesOf(options), dry_run: dryRun };
    const [bar, onprogress] = progress(dryRun ? "Reading" : "Storing");
    fill(outcome, bar);
    controls.disabled = !dryRun;
    try {
      const reply = await request("POST", kind.route, { query, body: file, onprogress });
      if (turn !== latest) return;
      const confirm = button(kind.confirmation(reply), () => send({ dryRun: false }), "primary");
      fill(outcome, dryRun ? kind.preview(reply, query, confirm) : kind.receipt(reply, query));
      if (!dryRun) outcome.querySelector("a")?.focus();
    } catch (error) {
      if (turn !== latest) return;
      controls.disabled = false;
      fill(
        outcome,
        options.elements[error.option]
          ? question(error, kind, options)
          : failure(error, () => send({ dryRun: true })),
      );
    }
  }

  send({ dryRun: true });
  return node;
}

/** A bar that fills while the file is sent, and then runs until the server has answered. */
function progress(verb) {
  const [bar, text] = [
    h("progress", { "aria-label": "Progress", value: 0 }),
    h("span", { class: "muted" }, "Sending…"),
  ];
  function onprogress(share) {
    fill(text, share < 1 ? `Sending, ${percent(Math.floor(100 * share) / 100)}` : `${verb} the file…`);
    if (share < 1) bar.value = share;
    else bar.removeAttribute("value");
  }
  return [[text, bar], onprogress];
}
