// The filters that incidents and alarms share.

import { FAULTS } from "../../lib/format.js";
import { groupField, valuesOf } from "../../parts/forms.js";

const ANY = { "": "Any" };

export const faultFilters = () => [
  { name: "state", label: "State", options: { raised: "Open", cleared: "Cleared", any: "Any" } },
  {
    name: "severity",
    label: "Severity",
    options: { ...ANY, critical: "Critical", major: "Major", minor: "Minor", warning: "Warning" },
  },
  { name: "kind", label: "Fault", options: { ...ANY, ...FAULTS } },
  { name: "acknowledged", label: "Acknowledged", options: { ...ANY, false: "No", true: "Yes" } },
  groupField(),
  { name: "tag", label: "Tag" },
];

export function faultQuery(filters) {
  const { state, ...others } = valuesOf(filters);
  return { ...others, state: state === "any" ? null : state };
}
