// The calculators, which store nothing.

import { link } from "../../lib/routes.js";
import { heading, tabs } from "../../parts/layout.js";
import { erlangCalculator } from "./erlang.js";
import { momentsCalculator } from "./moments.js";

export function calculatorView(tab) {
  const isMoments = tab === "moments";
  return [
    heading("Calculator"),
    tabs("Calculators", [
      ["Erlang", link(["calculator"]), !isMoments],
      ["Moment matching", link(["calculator", "moments"]), isMoments],
    ]),
    isMoments ? momentsCalculator() : erlangCalculator(),
  ];
}
