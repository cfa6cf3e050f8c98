// Moment matching: an intensity curve from counts or gaps, and its losses.

import { post } from "../../lib/api.js";
import { NUMBER, WHOLE, numberList, numberOrNull, shareOrNull } from "../../parts/forms.js";
import { intensityPanels } from "../../parts/intensity.js";
import { worksheet } from "./worksheet.js";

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

const given = (input, field) => ({
  name: input,
  required: true,
  when: (values) => values.input === input,
  ...field,
});
const FIELDS = [
  { name: "input", label: "From", options: INPUTS },
  given("countMoments", {
    label: "E[X], E[X²], …",
    value: "10, 120, 1653.67",
    hint: "Of the calls in one holding time.",
  }),
  given("gapMoments", { label: "E[X], E[X²], …", value: "9, 174.15", hint: "Of the seconds between calls." }),
  given("counts", {
    label: "Counts",
    rows: 4,
    hint: "The calls in each period, with spaces or commas between.",
  }),
  given("counts", { name: "minutes", label: "Period (min)", value: 15, ...WHOLE }),
  given("gaps", { label: "Gaps (s)", rows: 4, hint: "With spaces or commas between." }),
  {
    name: "holding",
    label: "Holding time (s)",
    value: 90,
    ...NUMBER,
    required: true,
    when: (values) => values.input !== "countMoments",
  },
  { name: "family", label: "Curve", options: FAMILIES },
  { name: "traffic", label: "Scale to mean load (E)", ...NUMBER, placeholder: "As given" },
  { name: "channels", label: "Channels", value: 18, ...WHOLE },
  { name: "target", label: "Target loss (%)", value: 1, ...NUMBER, max: 99.9, required: true },
];

export const momentsCalculator = () => worksheet(FIELDS, match);

async function match(values) {
  const numbers = numberList(values[values.input]);
  const sample = {
    countMoments: { moments: { of: "counts", raw: numbers } },
    gapMoments: { moments: { of: "gaps", raw: numbers } },
    counts: { counts: { values: numbers, interval: `PT${values.minutes}M` } },
    gaps: { gaps_s: numbers },
  };
  const channels = numberOrNull(values.channels);
  const reply = await post("intensity", {
    ...sample[values.input],
    family: values.family,
    holding_time_s: numberOrNull(values.holding),
    offered_erlang: numberOrNull(values.traffic),
    channels: channels && [channels],
    target_loss: shareOrNull(values.target),
  });
  return intensityPanels(reply, channels);
}
