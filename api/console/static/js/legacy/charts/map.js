// Sites by their coordinates, coloured by state. It has no tiles, so that it works without the internet.

import { h, svg } from "../lib/dom.js";
import { number, words } from "../lib/format.js";
import { elementLink } from "../lib/routes.js";

const [WIDTH, HEIGHT, MARGIN] = [520, 340, 26];
const KM_PER_DEGREE = 111.2;
const STATES = ["critical", "major", "minor", "warning"];

export function siteMap(sites) {
  const { place, kmPerPixel } = projection(sites);
  const radius = Math.min(Math.max(70 / Math.sqrt(sites.length), 1.2), 5.5);
  const badness = ({ severity }) => (severity ? STATES.length - STATES.indexOf(severity) : 0);

  function dot(site) {
    const [cx, cy] = place(site);
    const label = `${site.id}: ${site.severity ?? "no alarm"}`;
    // Only a site at fault is a stop for the keyboard; the tree reaches all the others.
    return svg(
      "a",
      { href: elementLink(site.id), class: site.severity ?? "sufficient", tabindex: site.severity ? 0 : -1 },
      svg(
        "circle",
        { cx, cy, r: site.severity ? Math.max(1.4 * radius, 4) : radius },
        svg("title", null, label),
      ),
    );
  }

  const dots = sites.toSorted((a, b) => badness(a) - badness(b)).map(dot);
  const tally = Map.groupBy(sites, (site) => site.severity);
  const keys = [...STATES, null]
    .filter((state) => tally.has(state))
    .map((state) =>
      h(
        "span",
        { class: `key dots ${state ?? "sufficient"}`, style: { "--colour": "var(--tone)" } },
        `${state ? words(state) : "No alarm"} (${number(tally.get(state).length)})`,
      ),
    );
  return h(
    "figure",
    { class: "chart" },
    svg(
      "svg",
      { class: "map", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-label": "Map of sites" },
      scaleBar(kmPerPixel),
      dots,
    ),
    h("figcaption", { class: "legend" }, keys),
  );
}

/** Equirectangular about the middle of the sites, with north up. */
function projection(sites) {
  const span = (values) =>
    values.reduce(([low, high], x) => [Math.min(low, x), Math.max(high, x)], [Infinity, -Infinity]);
  const [south, north] = span(sites.map((site) => site.latitude));
  // A network that straddles the 180th meridian is narrower when counted from Greenwich eastward.
  const [plain, eastward] = [(degrees) => degrees, (degrees) => (degrees + 360) % 360];
  const width = (count) => span(sites.map((site) => count(site.longitude))).reduce((low, high) => high - low);
  const counted = width(eastward) < width(plain) - 1 ? eastward : plain;
  const [west, east] = span(sites.map((site) => counted(site.longitude)));
  const squeeze = Math.cos((Math.PI * (south + north)) / 360);
  const degreesPerPixel = Math.max(
    ((east - west) * squeeze) / (WIDTH - 2 * MARGIN),
    (north - south) / (HEIGHT - 2 * MARGIN),
    1e-5,
  );
  const place = ({ latitude, longitude }) => [
    WIDTH / 2 + ((counted(longitude) - (west + east) / 2) * squeeze) / degreesPerPixel,
    HEIGHT / 2 - (latitude - (south + north) / 2) / degreesPerPixel,
  ];
  return { place, kmPerPixel: KM_PER_DEGREE * degreesPerPixel };
}

function scaleBar(kmPerPixel) {
  const longest = (kmPerPixel * WIDTH) / 4;
  const power = 10 ** Math.floor(Math.log10(longest));
  const km = [5, 2, 1].map((step) => step * power).find((round) => round <= longest);
  return [
    svg("path", { d: `M10 ${HEIGHT - 14}v4h${km / kmPerPixel}v-4` }),
    svg("text", { x: 14, y: HEIGHT - 15 }, `${number(km)} km`),
  ];
}
