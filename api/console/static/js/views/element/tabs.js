// An element's tabs, by the last segment of their address.

import { KpisTab } from "../kpis/tab.js";
import { SettingsTab } from "../settings/view.js";
import { SpeedTab, hasSpeed } from "../throughput/speed.js";
import { PlanTab } from "./capacity.js";
import { LossTab } from "./loss.js";
import { ModelTab } from "./model.js";
import { OverviewTab } from "./overview.js";

/** Cells share no channels, so a total has losses and a plan only if the group has equipment of its own. */
const hasEquipment = ({ series, lacksForCapacity }) => !(series?.total && lacksForCapacity.length);

/** `Tab` gets the `subject`. It is offered only `when` that holds for the subject. */
export const TABS = [
  { name: "", label: "Overview", Tab: OverviewTab },
  { name: "kpis", label: "KPIs", Tab: KpisTab, when: ({ allSeries }) => allSeries.length > 1 },
  { name: "speed", label: "Speed", Tab: SpeedTab, when: hasSpeed },
  {
    name: "plan",
    label: "Plan",
    Tab: PlanTab,
    when: (subject) => hasEquipment(subject) && subject.isPlannable,
  },
  {
    name: "loss",
    label: "Loss",
    Tab: LossTab,
    when: (subject) => hasEquipment(subject) && (!subject.declared || subject.hasChannels),
  },
  { name: "model", label: "Model", Tab: ModelTab },
  { name: "settings", label: "Settings", Tab: SettingsTab },
];
