// Points on a map that zooms, coloured by state. It needs no tiles, so that it works without the internet.

import { number } from "../lib/format.js";
import { address, remember } from "../lib/routes.js";
import { html, render, useLayoutEffect, useMemo, useRedraw, useRef, useState } from "../lib/ui.js";
import { loadMapLibraries } from "./leaflet.js";
import { MAX_ZOOM, Pins, clustered, unwrapped } from "./pins.js";

/**
 * - `points`: `{id, latitude, longitude, tone, href}`, at least one.
 * - `tones`: `[tone, label]` pairs, the worst first and the calm one last. A cluster takes its worst.
 * - `tiles`: `{url, attribution}` as `GET /v1/map` gives them, or null.
 *
 * The part that is shown lives in the address, as `map`.
 */
export function PointMap({ label, points, tones, tiles }) {
  const node = useRef();
  const [map, setMap] = useState(null);
  const [stacked, setStacked] = useState([]);
  const redraw = useRedraw();
  const places = useMemo(() => unwrapped(points), [points]);
  const clusters = useMemo(() => map && clustered(places, tones), [map, places]);
  const showAll = (shown) =>
    shown.fitBounds(
      places.map(({ latitude, longitude }) => [latitude, longitude]),
      { padding: [36, 36], maxZoom: 15, animate: false },
    );

  useLayoutEffect(() => {
    let made, isGone;
    const resizing = new ResizeObserver(() => made.invalidateSize({ animate: false }));
    loadMapLibraries().then(() => {
      if (isGone) return;
      made = newMap(node.current);
      const [zoom, ...centre] = (address().params.map ?? "").split("/").map(Number);
      if (centre.length === 2 && [zoom, ...centre].every(Number.isFinite)) made.setView(centre, zoom);
      else showAll(made);
      made.on("moveend", () => (rememberView(made), redraw()));
      resizing.observe(node.current);
      setMap(made);
    });
    return () => {
      isGone = true;
      resizing.disconnect();
      made?.off().remove();
    };
  }, []);

  useLayoutEffect(() => {
    if (!map || !tiles) return undefined;
    // Public tile servers refuse a request that doesn't say which site it is for.
    const layer = L.tileLayer(tiles.url, { maxZoom: MAX_ZOOM, referrerPolicy: "origin" }).addTo(map);
    return () => layer.remove();
  }, [map, tiles?.url]);

  useLayoutEffect(() => {
    if (map)
      render(
        html`<${Pins} map=${map} clusters=${clusters} tones=${tones} onStack=${setStacked} />`,
        map.getPane("markerPane"),
      );
  });

  const tally = Map.groupBy(points, ({ tone }) => tone);
  const key = (tone, text) =>
    html`<span class="key dots ${tone}" style=${{ "--colour": "var(--tone)" }}>${text}</span>`;
  return html`
    <figure class="chart" aria-busy=${!map}>
      <div class="map" ref=${node} role="group" aria-label=${label} />
      ${
        stacked.length > 0 &&
        html`
        <div class="row" role="status">
          At this place:
          ${points.filter(({ id }) => stacked.includes(id)).map(({ id, href, tone }) => html`<a key=${id} href=${href}>${key(tone, id)}</a>`)}
        </div>
      `
      }
      <figcaption class="heading">
        <div>
          <div class="legend">
            ${tones.map(([tone, text]) => tally.has(tone) && key(tone, `${text} (${number(tally.get(tone).length)})`))}
            ${tiles?.attribution && html`<span>${tiles.attribution}</span>`}
          </div>
        </div>
        <button type="button" class="small" onClick=${() => (showAll(map), setStacked([]), remember({ map: null }))}>Show all</button>
      </figcaption>
    </figure>
  `;
}

function newMap(node) {
  const map = L.map(node, {
    maxZoom: MAX_ZOOM,
    zoomSnap: 0.25,
    zoomAnimation: false,
    zoomControl: false,
    attributionControl: false,
    trackResize: false,
    scrollWheelZoom: false,
  });
  L.control.zoom({ zoomInText: "+", zoomOutText: "−" }).addTo(map);
  L.control.scale({ imperial: false }).addTo(map);
  // The wheel scrolls the page, until the map is clicked.
  return map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
}

function rememberView(map) {
  const { lat, lng } = map.getCenter();
  remember({ map: [map.getZoom(), lat.toFixed(5), lng.toFixed(5)].join("/") });
}
