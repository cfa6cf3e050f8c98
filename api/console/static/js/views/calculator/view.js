// The calculators, which store nothing.

import { link } from "../../lib/routes.js";
import { html } from "../../lib/ui.js";
import { Heading, Tabs } from "../../parts/layout.js";
import { ErlangCalculator } from "./erlang.js";
import { MomentsCalculator } from "./moments.js";

export function CalculatorPage({ path: [tab] }) {
  const isMoments = tab === "moments";
  const tabs = [
    ["Erlang", link(["calculator"]), !isMoments],
    ["Moment matching", link(["calculator", "moments"]), isMoments],
  ];
  return html`
    <${Heading} title="Calculator" />
    <${Tabs} label="Calculators" tabs=${tabs} />
    <${isMoments ? MomentsCalculator : ErlangCalculator} />
  `;
}
