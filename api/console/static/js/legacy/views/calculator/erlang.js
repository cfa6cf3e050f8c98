// The Erlang models: give two of traffic, channels and target, and get the third.

import { lossChart } from "../../charts/loss.js";
import { post } from "../../lib/api.js";
import { div } from "../../lib/dom.js";
import { count, number, percent, quantity } from "../../lib/format.js";
import { NUMBER, WHOLE, numberOrNull, shareOrNull } from "../../parts/forms.js";
import { card, tile } from "../../parts/layout.js";
import { caveats } from "../../parts/states.js";
import { worksheet } from "./worksheet.js";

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
const FIELDS = [
  { name: "model", label: "Model", options: MODELS },
  {
    name: "find",
    label: "Find",
    options: { channels: "Channels", loss: "Grade of service", traffic: "Traffic" },
  },
  {
    name: "traffic",
    label: "Offered traffic (E)",
    value: 20,
    ...needed,
    max: MOST_CHANNELS,
    when: unless("traffic"),
  },
  { name: "channels", label: "Channels", value: 30, ...WHOLE, required: true, when: unless("channels") },
  {
    name: "target",
    label: "Target (%)",
    value: 1,
    ...needed,
    max: 99.9,
    hint: "The share of calls that may be blocked.",
    when: unless("loss"),
  },
  { name: "retry", label: "Callers who retry (%)", value: 70, ...needed, max: 100, when: only("retries") },
  { name: "holding", label: "Holding time (s)", value: 180, ...needed, when: only("c") },
  { name: "answer", label: "Answer within (s)", value: 20, ...needed, when: only("c") },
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

export const erlangCalculator = () => worksheet(FIELDS, solve);

async function solve(values) {
  const waits = values.model === "c";
  const [share, targetName, noun] = waits
    ? ["wait_probability", "target_wait_probability", "Calls that wait"]
    : ["loss", "target_loss", "Calls blocked"];
  const target = shareOrNull(values.target);
  const ask = (known) => post(`erlang/${values.model}`, { ...known, ...ownInputs(values) });
  const reply = await ask({
    offered_erlang: numberOrNull(values.traffic),
    channels: numberOrNull(values.channels),
    [targetName]: target,
  });
  const channels = around(reply);
  const curve = await ask({ offered_erlang: reply.offered_erlang, channels });
  const figure = (unknown, label, value) =>
    tile(label, value, values.find === unknown ? "found" : "given", {
      tone: values.find === unknown && "found",
    });
  return [
    div(
      "tiles",
      figure("channels", "Channels", number(reply.channels)),
      tile(noun, percent(reply[share]), target ? `within the target of ${percent(target)}` : "found", {
        tone: !target && "found",
      }),
      figure("traffic", "Offered traffic", erlangs(reply.offered_erlang)),
      waits ? waitingTiles(reply, values) : tile("Carried traffic", erlangs(reply.carried_erlang)),
      "abandoned_share" in reply && tile("Callers who give up", percent(reply.abandoned_share)),
    ),
    caveats(reply),
    card(
      { title: `${noun} against channels`, about: `At ${erlangs(reply.offered_erlang)} offered` },
      lossChart({
        label: `${noun} against channels`,
        height: 340,
        channels,
        target,
        lines: [{ label: noun, values: curve[share], colour: "accent" }],
        marks: [{ x: reply.channels, label: count(reply.channels, "channel"), colour: "muted" }],
      }),
    ),
  ];
}

const erlangs = (value) => quantity(value, "offered_erlang");

/** Those of the chosen model: the others' fields are hidden, and so have no value. */
function ownInputs({ retry, holding, answer, sources, peakedness }) {
  const inputs = {
    retry_share: shareOrNull(retry),
    holding_time_s: numberOrNull(holding),
    answer_time_s: numberOrNull(answer),
    sources: numberOrNull(sources),
    peakedness: numberOrNull(peakedness),
  };
  return Object.fromEntries(Object.entries(inputs).filter(([, value]) => value !== null));
}

function waitingTiles({ stable, mean_wait_s: wait, service_level: level }, { answer }) {
  return [
    tile("Mean wait", stable ? quantity(wait, "s") : "Endless", "over all calls"),
    tile("Service level", percent(level), `answered within ${answer} s`),
  ];
}

/** Whole numbers of channels on both sides of the answer and of the load. */
function around({ channels, offered_erlang: load }) {
  const reach = Math.ceil(4 + 2 * Math.sqrt(Math.max(channels, load)));
  const first = Math.max(1, Math.floor(Math.min(channels, load)) - reach);
  const last = Math.min(MOST_CHANNELS, Math.ceil(Math.max(channels, load)) + reach);
  const step = Math.ceil((last - first) / CURVE_POINTS);
  return Array.from({ length: Math.floor((last - first) / step) + 1 }, (_, i) => first + i * step);
}
