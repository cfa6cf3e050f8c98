// When a site runs out, in words.

import { date } from "../lib/time.js";

/** The date, and its bounds if it has any. The API gives null for a date beyond the horizon. */
export function runOut({ status, run_out: expected, run_out_early: early, run_out_late: late }) {
  if (status === "short") return { when: "Already" };
  const earliest = early && date(early);
  // The expected load stays below capacity, but enough of its range doesn't.
  if (!expected && status === "running_out") return { when: "Possibly", bounds: early && `from ${earliest}` };
  if (!expected) return { when: "Not in 26 weeks", bounds: early && `at the earliest ${earliest}` };
  return {
    when: date(expected),
    bounds: late ? `${earliest} to ${date(late)}` : `at the earliest ${earliest}`,
  };
}
