// What stands on the map: a link for each point, or one button for those that are too close to tell apart.

import { byName, compact, number } from "../lib/format.js";
import { classes, html } from "../lib/ui.js";

export const MAX_ZOOM = 18;
const CLUSTER_RADIUS_PX = 44;
const [LETTER_PX, LABEL_PX, WIDEST_LABEL_PX] = [6.2, 14, 150];

/** A network that straddles the 180th meridian is narrower when counted from Greenwich eastward. */
export function unwrapped(points) {
  const eastward = points.map((point) => ({ ...point, longitude: (point.longitude + 360) % 360 }));
  const edge = (some, pick) =>
    some.reduce((found, { longitude }) => pick(found, longitude), some[0].longitude);
  const width = (some) => edge(some, Math.max) - edge(some, Math.min);
  return width(eastward) < width(points) - 1 ? eastward : points;
}

/** Supercluster knows only longitudes within 180°, so it gets them counted from the first point's. */
export function clustered(points, tones) {
  const origin = points.some(({ longitude }) => longitude > 180) ? 180 : 0;
  const ranks = new Map(tones.map(([tone], rank) => [tone, rank]));
  const index = new Supercluster({
    radius: CLUSTER_RADIUS_PX,
    extent: 256,
    maxZoom: MAX_ZOOM,
    map: ({ id, rank }) => ({ id, rank }),
    reduce: (worst, other) =>
      other.rank < worst.rank && Object.assign(worst, { id: other.id, rank: other.rank }),
  });
  const features = points.map(({ id, href, tone, latitude, longitude }) => ({
    type: "Feature",
    properties: { id, href, rank: ranks.get(tone) },
    geometry: { type: "Point", coordinates: [longitude - origin, latitude] },
  }));
  return { index: index.load(features), origin };
}

/** `onStack` gets the ids of a cluster that no zoom can part. */
export function Pins({ map, clusters: { index, origin }, tones, onStack }) {
  const view = map.getBounds();
  const box = [view.getWest() - origin, view.getSouth(), view.getEast() - origin, view.getNorth()];
  const pins = index.getClusters(box, Math.round(map.getZoom())).map(({ properties, geometry }) => {
    const place = [geometry.coordinates[1], geometry.coordinates[0] + origin];
    const { id, cluster, rank } = properties;
    const isCalm = rank === tones.length - 1;
    // A cluster is named after its worst point, if that is at fault.
    return {
      ...properties,
      place,
      isCalm,
      text: cluster && isCalm ? "" : id,
      at: map.latLngToLayerPoint(place),
    };
  });
  pins.sort((a, b) => a.rank - b.rank || byName(a.id, b.id));
  const labelled = withRoomForLabel(pins);

  function open({ cluster_id: cluster, place }) {
    const zoom = index.getClusterExpansionZoom(cluster);
    if (zoom > MAX_ZOOM)
      return onStack(index.getLeaves(cluster, Infinity).map(({ properties }) => properties.id));
    map.getContainer().focus({ preventScroll: true });
    map.setView(place, zoom, { animate: false });
  }

  return pins.map((pin) => {
    const { id, href, cluster, point_count: size, rank, isCalm, text, at } = pin;
    const [tone, state] = tones[rank];
    const name = cluster
      ? `${number(size)} places${isCalm ? "" : `, the worst ${id}`}: ${state}`
      : `${id}: ${state}`;
    const shared = {
      class: classes("pin", tone, cluster && "cluster", isCalm && "calm"),
      style: { left: `${at.x}px`, top: `${at.y}px` },
      title: name,
      "aria-label": name,
      // Only a fault is a stop for the keyboard; the tree and the lists reach all the others.
      tabindex: isCalm ? -1 : 0,
    };
    const label = text && html`<span class=${labelled.has(pin) ? null : "crowded"}>${text}</span>`;
    return cluster
      ? html`<button key=${id} type="button" ...${shared} onClick=${() => open(pin)}>${size < 1000 ? size : compact(Math.round(size / 1000) * 1000)}${label}</button>`
      : html`<a key=${id} href=${href} ...${shared}>${label}</a>`;
  });
}

/** The pins whose label covers no pin, and no label of one before them. */
function withRoomForLabel(pins) {
  const radius = ({ cluster }) => (cluster ? 15 : 8);
  const taken = pins.map((pin) =>
    L.bounds(pin.at.subtract([radius(pin), radius(pin)]), pin.at.add([radius(pin), radius(pin)])),
  );
  const labelled = new Set();
  for (const pin of pins.filter(({ text }) => text)) {
    const [half, top] = [Math.min(LETTER_PX * pin.text.length, WIDEST_LABEL_PX) / 2, radius(pin) + 1];
    const box = L.bounds(pin.at.add([-half, top]), pin.at.add([half, top + LABEL_PX]));
    if (pin.isCalm && taken.some((other) => other.overlaps(box))) continue;
    if (taken.slice(pins.length).some((other) => other.overlaps(box))) continue;
    taken.push(box);
    labelled.add(pin);
  }
  return labelled;
}
