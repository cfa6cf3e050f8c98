// The map's card, which is left out where no site has coordinates.

import { PointMap } from "../charts/map.js";
import { useGet } from "../lib/data.js";
import { words } from "../lib/format.js";
import { elementLink } from "../lib/routes.js";
import { html, useMemo } from "../lib/ui.js";
import { Card } from "./layout.js";
import { Loaded } from "./states.js";

const TONES = [
  ...["critical", "major", "minor", "warning"].map((tone) => [tone, words(tone)]),
  ["sufficient", "No alarm"],
];

export function MapCard({ under }) {
  const read = useGet("map", { under });
  const points = useMemo(
    () =>
      read.data?.sites.map((site) => ({
        ...site,
        tone: site.severity ?? "sufficient",
        href: elementLink(site.id),
      })),
    [read.data],
  );
  const card = ({ tiles }) => html`
    <${Card} title="Map" about="Sites by their worst open alarm">
      <${PointMap} label="Map of sites" points=${points} tones=${TONES} tiles=${tiles} />
    <//>
  `;
  return html`<${Loaded} read=${read} isOptional>${(reply) => points.length > 0 && card(reply)}<//>`;
}
