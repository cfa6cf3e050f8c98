// Loading Leaflet and Supercluster, which only a page with a map needs.

/** Leaflet tries these two when it loads, to see what the browser can draw. */
const PROBES = ["<svg/>", '<v:shape adj="1"/>'];

let loading;

/** Resolves once the globals `L` and `Supercluster` are there. */
export function loadMapLibraries() {
  if (loading) return loading;
  // Leaflet writes the text of its controls through innerHTML. Text without a "<" holds no markup.
  globalThis.trustedTypes?.createPolicy("default", {
    createHTML: (text) => (!text.includes("<") || PROBES.includes(text) ? text : null),
  });
  const files = ["../../vendor/leaflet/leaflet.js", "../../vendor/supercluster/supercluster.min.js"];
  return (loading = Promise.all(files.map((file) => import(file))));
}
