// Moment matching: an intensity curve from counts or gaps, and its losses.

import { NUMBER, PERCENT, WHOLE, filledIn } from "../../lib/fields.js";
import { address } from "../../lib/routes.js";
import { html } from "../../lib/ui.js";
import { Intensity } from "../../parts/intensity.js";
import { commaField, numberList } from "./pasting.js";
import { Worksheet } from "./worksheet.js";

const INPUTS = {
  countMoments: "Moments of counts",
  gapMoments: "Moments of gaps",
  counts: "Counts of calls",
  gaps: "Gaps between calls",
};
const FAMILIES = {
  auto: "Auto",
  constant: "Constant",
  linear: "Linear",
  two_piece_linear: "Two linear pieces",
  power: "Power",
};

const INPUT = { name: "input", label: "From", options: INPUTS };
const LISTS = {
  countMoments: {
    api: "moments",
    label: "E[X], E[X²], …",
    value: "10, 120, 1653.67",
    hint: "Of the calls in one holding time.",
  },
  gapMoments: {
    api: "moments",
    label: "E[X], E[X²], …",
    value: "9, 174.15",
    hint: "Of the seconds between calls.",
  },
  counts: {
    label: "Counts",
    rows: 4,
    hint: "The calls in each period: one to a line, or with spaces between.",
  },
  gaps: { api: "gaps_s", label: "Gaps (s)", rows: 4, hint: "One to a line, or with spaces between." },
};
const OTHERS = [
  {
    name: "minutes",
    label: "Period (min)",
    value: 15,
    ...WHOLE,
    required: true,
    when: ({ input }) => input === "counts",
  },
  {
    name: "holding",
    api: "holding_time_s",
    label: "Holding time (s)",
    value: 90,
    ...NUMBER,
    required: true,
    when: ({ input }) => input !== "countMoments",
  },
  { name: "family", label: "Curve", options: FAMILIES },
  {
    name: "traffic",
    api: "offered_erlang",
    label: "Scale to mean load (E)",
    ...NUMBER,
    placeholder: "As given",
  },
  { name: "channels", label: "Channels", value: 18, ...WHOLE },
  {
    name: "target",
    api: "target_loss",
    label: "Target loss (%)",
    value: 0.01,
    ...PERCENT,
    max: 99.9,
    required: true,
  },
];

export function MomentsCalculator() {
  const { params } = address();
  const { input } = filledIn([INPUT], params).values;
  const asked = commaField(params[input] ?? "", { isWhole: input === "counts" });
  const { commas } = filledIn(asked, params).values;
  const list = { name: input, required: true, ...LISTS[input], ...numberList(commas) };
  const show = ({ match, channels }) => html`<${Intensity} match=${match} installed=${channels} />`;
  return html`<${Worksheet} fields=${[INPUT, list, ...asked, ...OTHERS]} solve=${solve} show=${show} />`;
}

async function solve({ input, commas, moments, counts, minutes, channels, ...others }, post) {
  const match = await post("intensity", {
    ...others,
    moments: moments && { of: input === "countMoments" ? "counts" : "gaps", raw: moments },
    counts: counts && { values: counts, interval: `PT${minutes}M` },
    channels: channels && [channels],
  });
  return { match, channels };
}
