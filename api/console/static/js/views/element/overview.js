// A cell or a group at a glance.

import { HeatMap } from "../../charts/heatmap.js";
import { chosen } from "../../lib/fields.js";
import { link } from "../../lib/routes.js";
import { html, useMemo } from "../../lib/ui.js";
import { HORIZON } from "../../parts/capacity.js";
import { Card } from "../../parts/layout.js";
import { MapCard } from "../../parts/sites.js";
import { Caveats, Empty, Loaded } from "../../parts/states.js";
import { Tree } from "../../parts/tree.js";
import { hasSpeed } from "../throughput/speed.js";
import { CapacityTiles, Outlook, outlookTitle } from "./capacity.js";
import { HistoryCard, useOutliers } from "./history.js";
import { OutliersCard } from "./outliers.js";
import { useAnalysis, useHourly } from "./subject.js";

const HEAT_WEEKS = 8;

export function OverviewTab({ subject, isAtFault }) {
  const { lacksForCapacity: lacks, declared, series, element } = subject;
  const hasPlan = !lacks.length && subject.isPlannable;
  const { horizon } = chosen([HORIZON]).values;
  const plan = useAnalysis(subject, "capacity", hasPlan ? { horizon } : null);
  const outliers = useOutliers(subject);
  // The outlook's card tells why a plan failed.
  const tiles = html`
    <${Loaded} read=${{ ...plan, error: undefined }}>
      ${(reply) => html`<${CapacityTiles} plan=${reply} isAtFault=${isAtFault} /><${Caveats} of=${reply} />`}
    <//>
  `;
  const wantsPlan = !series.total && subject.isPlannable;
  return html`
    ${
      hasPlan
        ? tiles
        : wantsPlan &&
          html`
      <div class="notice">
        To say when this element runs out, busyhour needs ${lacks.join(" and ")}.
        <a class="button small" href=${subject.link("settings")}>Open settings</a>
      </div>
    `
    }
    ${
      declared?.kind === "throughput" &&
      hasSpeed(subject) &&
      html`
      <div class="notice">
        Its speed against its load tells when it becomes too slow.
        <a class="button small" href=${subject.link("speed")}>See its plan</a>
      </div>
    `
    }
    <${HistoryCard} subject=${subject} found=${outliers.data} />
    ${element.children > 0 && html`<${GroupCards} subject=${subject} />`}
    <div class="columns">
      <${HeatCard} subject=${subject} />
      ${
        hasPlan &&
        html`
        <${Card} title=${outlookTitle(plan.data)} about="The load at each week's busiest time" tools=${html`<a href=${subject.link("plan")}>What if…</a>`}>
          <${Loaded} read=${plan} refused="No outlook yet">${(reply) => html`<${Outlook} plan=${reply} zone=${subject.zone} />`}<//>
        <//>
      `
      }
    </div>
    <${OutliersCard} read=${outliers} unit=${subject.unit} />
  `;
}

export function GroupCards({
  subject: {
    element: { id },
    metric,
  },
}) {
  const tools = html`
    <div class="row links"><a href=${link([], { under: id })}>Its incidents</a><a href=${link(["orders"], { under: id })}>Its orders</a></div>
  `;
  return html`
    <div class="columns top-aligned">
      <${Card} title="Below it" tools=${tools}><${Tree} parent=${id} metric=${metric} /><//>
      <${MapCard} under=${id} />
    </div>
  `;
}

function HeatCard({ subject }) {
  const hours = useHourly(subject, HEAT_WEEKS);
  const map = useMemo(
    () => hours.data?.timestamps.length > 0 && html`<${HeatMap} ...${hours.data} />`,
    [hours.data],
  );
  const nothing = html`<${Empty} title="No hours to show">Its periods don't fit into an hour.<//>`;
  return html`
    <${Card} title="Day by hour" about="The last weeks">
      ${3600 % subject.interval ? nothing : html`<${Loaded} read=${hours}>${() => map || nothing}<//>`}
    <//>
  `;
}
