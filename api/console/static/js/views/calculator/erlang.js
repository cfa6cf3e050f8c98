// The Erlang models: give two of traffic, channels and target, and get the third.

import { LossChart } from "../../charts/loss.js";
import { NUMBER, PERCENT, WHOLE } from "../../lib/fields.js";
import { count, number, percent, quantity } from "../../lib/format.js";
import { html } from "../../lib/ui.js";
import { Card, Tile } from "../../parts/layout.js";
import { Caveats } from "../../parts/states.js";
import { Worksheet } from "./worksheet.js";

const MOST_CHANNELS = 100_000;
const CURVE_POINTS = 80;
const MODELS = {
  b: "Erlang B: blocked calls are lost",
  retries: "Erlang B with retries",
  c: "Erlang C: blocked calls wait",
  engset: "Engset: few sources",
  overflow: "Wilkinson: peaked traffic",
};

const unless = (unknown) => (values) => values.find !== unknown;
const only = (model) => (values) => values.model === model;
const needed = { ...NUMBER, required: true };
const share = { ...PERCENT, required: true };
const FIELDS = [
  { name: "model", label: "Model", options: MODELS },
  {
    name: "find",
    label: "Find",
    options: { channels: "Channels", loss: "Grade of service", traffic: "Traffic" },
  },
  {
    name: "traffic",
    api: "offered_erlang",
    label: "Offered traffic (E)",
    value: 20,
    ...needed,
    max: MOST_CHANNELS,
    when: unless("traffic"),
  },
  { name: "channels", label: "Channels", value: 30, ...WHOLE, required: true, when: unless("channels") },
  {
    name: "target",
    api: "target_loss",
    label: "Target (%)",
    value: 0.01,
    ...share,
    max: 99.9,
    hint: "The share of calls that may be blocked.",
    when: unless("loss"),
  },
  {
    name: "retry",
    api: "retry_share",
    label: "Callers who retry (%)",
    value: 0.7,
    ...share,
    max: 100,
    when: only("retries"),
  },
  {
    name: "holding",
    api: "holding_time_s",
    label: "Holding time (s)",
    value: 180,
    ...needed,
    when: only("c"),
  },
  { name: "answer", api: "answer_time_s", label: "Answer within (s)", value: 20, ...needed, when: only("c") },
  { name: "sources", label: "Sources", value: 60, ...WHOLE, required: true, when: only("engset") },
  {
    name: "peakedness",
    label: "Peakedness",
    value: 2,
    ...needed,
    min: 1,
    hint: "Variance over mean.",
    when: only("overflow"),
  },
];

export const ErlangCalculator = () => html`<${Worksheet} fields=${FIELDS} solve=${solve} show=${answer} />`;

async function solve(values, post) {
  const { model, find, offered_erlang: load, channels: given, target_loss: target, ...own } = values;
  const ask = (known) => post(`erlang/${model}`, { ...known, ...own });
  const targetName = model === "c" ? "target_wait_probability" : "target_loss";
  const reply = await ask({ offered_erlang: load, channels: given, [targetName]: target });
  // If every caller tries until they get through, no more can be offered than there are channels.
  const channels = around(reply).filter((n) => own.retry_share !== 1 || n > reply.offered_erlang);
  return { values, reply, channels, curve: await ask({ offered_erlang: reply.offered_erlang, channels }) };
}

function answer({ values, reply, channels, curve }) {
  const { model, find, target_loss: target } = values;
  const [figure, noun] = model === "c" ? ["wait_probability", "Calls that wait"] : ["loss", "Calls blocked"];
  const tile = (unknown, label, value, note = "given") =>
    html`<${Tile} label=${label} value=${value} note=${find === unknown ? "found" : note} tone=${find === unknown && "found"} />`;
  return html`
    <div class="tiles">
      ${tile("channels", "Channels", number(reply.channels))}
      ${tile("loss", noun, percent(reply[figure]), `within the target of ${percent(target)}`)}
      ${tile("traffic", "Offered traffic", erlangs(reply.offered_erlang))}
      ${model === "c" ? waitingTiles(reply, values) : html`<${Tile} label="Carried traffic" value=${erlangs(reply.carried_erlang)} />`}
      ${"abandoned_share" in reply && html`<${Tile} label="Callers who give up" value=${percent(reply.abandoned_share)} />`}
    </div>
    <${Caveats} of=${reply} />
    <${Card} title="${noun} against channels" about="At ${erlangs(reply.offered_erlang)} offered">
      <${LossChart}
        label="${noun} against channels"
        height=${340}
        channels=${channels}
        target=${target}
        lines=${[{ label: noun, values: curve[figure], colour: "accent" }]}
        marks=${[{ x: reply.channels, label: count(reply.channels, "channel"), colour: "muted" }]}
      />
    <//>
  `;
}

const erlangs = (value) => quantity(value, "offered_erlang");

const waitingTiles = ({ stable, mean_wait_s: wait, service_level: level }, { answer_time_s: within }) => html`
  <${Tile} label="Mean wait" value=${stable ? quantity(wait, "s") : "Endless"} note="over all calls" />
  <${Tile} label="Service level" value=${percent(level)} note="answered within ${within} s" />
`;

/** Whole numbers of channels on both sides of the answer and of the load. */
function around({ channels, offered_erlang: load }) {
  const reach = Math.ceil(4 + 2 * Math.sqrt(Math.max(channels, load)));
  const first = Math.max(1, Math.floor(Math.min(channels, load)) - reach);
  const last = Math.min(MOST_CHANNELS, Math.ceil(Math.max(channels, load)) + reach);
  const step = Math.ceil((last - first) / CURVE_POINTS);
  return Array.from({ length: Math.floor((last - first) / step) + 1 }, (_, i) => first + i * step);
}
