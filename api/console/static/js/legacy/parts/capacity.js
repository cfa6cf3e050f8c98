// What the order list and an element's outlook share.

import { date } from "../lib/time.js";

export const HORIZON = {
  name: "horizon",
  label: "Horizon",
  value: "P26W",
  options: { P4W: "4 weeks", P13W: "13 weeks", P26W: "26 weeks", P39W: "39 weeks", P52W: "52 weeks" },
};

/** The likeliest date, and its bounds if it has any. The API gives null for a date beyond the horizon. */
export function runOut({ status, run_out: expected, run_out_early: early, run_out_late: late }) {
  if (status === "short") return { when: "Already" };
  const earliest = early && `at the earliest ${date(early)}`;
  if (!expected)
    return { when: status === "running_out" ? "Possibly" : "Not in the horizon", bounds: earliest };
  return { when: date(expected), bounds: early && late ? `${date(early)} to ${date(late)}` : earliest };
}
