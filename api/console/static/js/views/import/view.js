// Import: choose a file, see how it would be read, settle what is unclear, and confirm.

import { Problem, post } from "../../lib/api.js";
import { useAction, useData } from "../../lib/data.js";
import { filledIn, refusals } from "../../lib/fields.js";
import { fileSize, percent } from "../../lib/format.js";
import { link } from "../../lib/routes.js";
import { classes, html, useRef, useState } from "../../lib/ui.js";
import { Button } from "../../parts/controls.js";
import { Card, Heading, Tabs } from "../../parts/layout.js";
import { Empty, Failure } from "../../parts/states.js";
import { INVENTORY } from "./inventory.js";
import { Options, Question } from "./options.js";
import { SAMPLES } from "./samples.js";

const KINDS = new Map([
  ["", SAMPLES],
  ["inventory", INVENTORY],
]);

export function ImportPage({ path: [name = ""] }) {
  const kind = KINDS.get(name) ?? SAMPLES;
  const [{ file, turn }, setChosen] = useState({ turn: 0 });
  const [typed, setTyped] = useState({});
  const wasRefused = useRef(false);

  // A corrected file is read with the options given so far. Another one starts without them.
  function choose(chosen) {
    if (!wasRefused.current && chosen.name !== file?.name) setTyped({});
    setChosen({ file: chosen, turn: turn + 1 });
  }

  const tabs = [...KINDS].map(([path, other]) => [
    other.label,
    link(["import", path].filter(Boolean)),
    other === kind,
  ]);
  const change = (changes) => setTyped((now) => ({ ...now, ...changes }));
  return html`
    <${Heading} title="Import" about=${kind.about} />
    <${Tabs} label="Import" tabs=${tabs} />
    <${DropZone} formats=${kind.formats} onFile=${choose} />
    ${file && html`<${Importer} key=${turn} kind=${kind} file=${file} typed=${typed} onChange=${change} wasRefused=${wasRefused} />`}
  `;
}

/** The browser's own file input lies over the zone, so a drop, a click and the keyboard all work. */
function DropZone({ formats, onFile }) {
  const [isOver, setOver] = useState(false);
  function take({ target }) {
    if (target.files.length) onFile(target.files[0]);
    target.value = "";
  }
  return html`
    <div class=${classes("drop", isOver && "over")}>
      <${Empty} title="Drop a file here, or choose one">${formats}<//>
      <input type="file" aria-label="File to import" onChange=${take}
        onDragEnter=${() => setOver(true)} onDragLeave=${() => setOver(false)} onDrop=${() => setOver(false)} />
    </div>
  `;
}

/** Once a file has changed on disk, Chromium refuses to read it, and Firefox reads it but keeps its old size. */
async function isAsChosen(file) {
  let size = 0;
  const counter = new WritableStream({ write: (chunk) => void (size += chunk.length) });
  return file
    .stream()
    .pipeTo(counter)
    .then(
      () => size === file.size,
      () => false,
    );
}

async function upload(route, file, options) {
  if (await isAsChosen(file)) return post(route, file, options);
  throw new Problem(422, {
    detail: `${file.name} has changed on disk. Choose it again above; the options are kept`,
  });
}

function Importer({ kind, file, typed, onChange, wasRefused }) {
  const choice = filledIn([...kind.usual, ...kind.rare], typed);
  const { values: query } = choice;
  const [sent, setSent] = useState(0);
  const [receipt, setReceipt] = useState(null);
  const send = (more, signal) => (
    setSent(0),
    upload(kind.route, file, { query: { ...query, ...more }, onprogress: setSent, signal })
  );
  const preview = useData(choice.isValid ? (_, signal) => send({ dry_run: true }, signal) : null, [query], {
    isManual: true,
  });
  const storing = useAction({ renews: false });
  const error = storing.error ?? preview.error;
  const asked = error?.option && choice.fields.find(({ name }) => name === error.option);
  const change = (changes) => (storing.clear(), onChange(changes));
  wasRefused.current = Boolean(error);

  function outcome() {
    if (receipt) return html`<${kind.Receipt} reply=${receipt} query=${query} />`;
    if (storing.isBusy || preview.isLoading) return progress(sent, storing.isBusy ? "Storing" : "Reading");
    if (asked)
      return html`<${Question} problem=${error} field=${asked} text=${choice.texts[asked.name]} onChange=${change} />`;
    if (error) return html`<${Failure} error=${error} retry=${() => (storing.clear(), preview.reload())} />`;
    if (!preview.data) return html`<${Empty} title="Correct the marked field" />`;
    const confirm = html`
      <div class="row">
        <${Button} class="primary" onClick=${() => storing.run(async () => setReceipt(await send()))}>${kind.confirmation(preview.data)}<//>
        <small>Nothing is stored until you confirm.</small>
      </div>
    `;
    return html`<${kind.Preview} reply=${preview.data} query=${query} confirm=${confirm} onChange=${change} />`;
  }

  const errors = { ...(asked ? {} : refusals(error, choice.fields)), ...choice.errors };
  return html`
    <div class="sidebar">
      <${Card} title="Options" about="What is left empty is told from the file">
        <fieldset class="stack" disabled=${storing.isBusy || Boolean(receipt)}>
          <${Options} kind=${kind} texts=${choice.texts} errors=${errors} onChange=${change} />
        </fieldset>
      <//>
      <${Card} title=${file.name} about=${fileSize(file.size)}>
        <div class="stack" aria-live="polite" aria-busy=${storing.isBusy || preview.isLoading}>${outcome()}</div>
      <//>
    </div>
  `;
}

/** A bar that fills while the file is sent, and then runs until the server has answered. */
const progress = (share, verb) =>
  share < 1
    ? html`<span class="muted">Sending, ${percent(Math.floor(100 * share) / 100)}</span><progress key="sending" aria-label="Progress" value=${share} />`
    : html`<span class="muted">${verb} the file…</span><progress key="waiting" aria-label="Progress" />`;
