// The filters that incidents and alarms share.

import { TAG, UNDER } from "../../lib/fields.js";
import { FAULTS } from "../../lib/format.js";

const ANY = { "": "Any" };

export const FAULT_FILTERS = [
  {
    name: "state",
    label: "State",
    options: { raised: "Open", cleared: "Cleared", any: "Any" },
    read: (state) => (state === "any" ? null : state),
  },
  {
    name: "severity",
    label: "Severity",
    options: { ...ANY, critical: "Critical", major: "Major", minor: "Minor", warning: "Warning" },
  },
  { name: "kind", label: "Fault", options: { ...ANY, ...FAULTS } },
  { name: "acknowledged", label: "Acknowledged", options: { ...ANY, false: "No", true: "Yes" } },
  UNDER,
  TAG,
];
