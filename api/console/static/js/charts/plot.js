// The one kind of chart that every view draws, on uPlot.

import { html, useLayoutEffect, useRef } from "../lib/ui.js";
import { axes, scales } from "./axes.js";
import { drawRules, drawSpans } from "./overlays.js";
import { colour } from "./palette.js";
import { Key, tooltip } from "./readout.js";

/**
 * A figure with a legend and a read-out under the pointer. It is drawn again only when its content changes.
 *
 * - `x`: rising `values`, and a `zone` if they are instants; else a `label`. `range` is the part shown.
 * - `y`: `label`, `format`, `width` in pixels, and `floating` if it isn't to start at zero, or a `range`, which may be `log`.
 * - `lines`: `{label, values, colour, style}`, where `colour` names one of the theme's.
 * - `bands`: `{label, lower, upper, colour, opacity}`, and `scales: false` if the axis need not fit it.
 * - `rules`: `{label, colour}` with `x` or `y`. `spans`: `{label, from, to, colour}`.
 * - `onZoom(from, to)` turns on zooming by drag. Charts with the same `sync` share their pointer.
 */
export function Plot(spec) {
  const { label, x, lines, bands = [], height = 240, hasLegend = true } = spec;
  const [node, latest] = [useRef(), useRef()];
  latest.current = spec;
  const content = useSteady({ ...spec, x: { ...x, range: null } });
  useLayoutEffect(() => draw(node.current, latest), [content]);
  useLayoutEffect(() => {
    const [min, max] = x.range ?? [x.values[0], x.values.at(-1)];
    node.current.chart?.setScale("x", { min, max });
  }, [x.range?.[0], x.range?.[1]]);
  const keys = [...lines, ...bands].filter((entry) => entry.label);
  return html`
    <figure class="chart">
      <div class="canvas" ref=${node} role="img" aria-label=${label} style=${{ height: `${height}px` }} />
      ${hasLegend && keys.length > 1 && html`<figcaption class="legend">${keys.map((entry) => html`<${Key} ...${entry} />`)}</figcaption>`}
    </figure>
  `;
}

/** The same object for as long as its content is the same. */
function useSteady(value) {
  const kept = useRef(value);
  if (!isAlike(kept.current, value)) kept.current = value;
  return kept.current;
}

/** Functions are made anew at each rendering, so they don't count. */
function isAlike(a, b) {
  if (Object.is(a, b) || (typeof a === "function" && typeof b === "function")) return true;
  if (!a || !b || typeof a !== "object" || typeof b !== "object") return false;
  if (Array.isArray(a)) return a.length === b.length && a.every((item, i) => isAlike(item, b[i]));
  return Object.keys({ ...a, ...b }).every((name) => isAlike(a[name], b[name]));
}

/** Makes the chart once its node has a width, and follows that width. Returns the function that frees it. */
function draw(node, latest) {
  function fit() {
    const size = { width: node.clientWidth, height: node.clientHeight };
    if (node.chart) return node.chart.setSize(size);
    const { x, lines, bands = [] } = latest.current;
    const data = [x.values, ...edgesOf(bands), ...lines.map(({ values }) => values)];
    if (size.width) node.chart = new uPlot({ ...options(latest), ...size }, data, node);
  }
  const observer = new ResizeObserver(fit);
  const scheme = matchMedia("(prefers-color-scheme: dark)");
  fit();
  observer.observe(node);
  scheme.onchange = () => node.chart?.redraw();
  document.fonts.ready.then(() => node.chart?.redraw(false, true));
  return () => {
    observer.disconnect();
    scheme.onchange = null;
    node.chart?.destroy();
    node.chart = null;
  };
}

const edgesOf = (bands) => bands.flatMap(({ upper, lower }) => [upper, lower]);

function options(latest) {
  const spec = latest.current;
  const { x, lines, bands = [], onZoom, sync } = spec;
  const edges = edgesOf(bands);

  function zoomToSelection(chart) {
    const { left, width } = chart.select;
    if (width > 0) latest.current.onZoom(chart.posToVal(left, "x"), chart.posToVal(left + width, "x"));
    chart.setSelect({ width: 0, height: 0 }, false);
  }

  return {
    axes: axes(spec),
    scales: scales(spec),
    legend: { show: false },
    padding: [8, 16, 0, 0],
    cursor: {
      y: false,
      points: { show: false },
      drag: { x: Boolean(onZoom), y: false, dist: 6, setScale: false },
      bind: { dblclick: () => () => latest.current.onZoom?.(x.values[0], x.values.at(-1)) },
      ...(sync && { sync: { key: sync, filters: { pub: (event) => /move|leave/.test(event) } } }),
    },
    series: [
      {},
      ...edges.map((_, i) => ({
        width: 0,
        pxAlign: 0,
        points: { show: false },
        auto: bands[i >> 1].scales ?? true,
      })),
      ...lines.map(({ colour: name, style = "line" }) => ({
        stroke: stroke(name),
        pxAlign: 0,
        ...STYLES[style](name),
      })),
    ],
    bands: bands.map((band, i) => ({
      series: [2 * i + 1, 2 * i + 2],
      fill: colour(band.colour, band.opacity),
    })),
    hooks: {
      drawAxes: [(chart) => drawSpans(chart, spec.spans ?? [])],
      draw: [(chart) => drawRules(chart, spec.rules ?? [])],
      setCursor: [tooltip(spec)],
      setSelect: onZoom ? [zoomToSelection] : [],
    },
  };
}

const STYLES = {
  line: () => ({ width: 1.75, points: { show: false } }),
  thin: (name) => ({
    width: 1.25,
    points: { size: 3.5, width: 0, space: 14, fill: colour(name), filter: lonePoints },
  }),
  steps: () => ({ width: 1.25, paths: uPlot.paths.stepped({ align: 1 }), points: { show: false } }),
  dashed: () => ({ width: 1.5, dash: [5, 4], points: { show: false } }),
  dots: (name) => ({
    paths: () => null,
    points: { show: true, size: 3.5, width: 0, fill: colour(name, 0.45) },
  }),
  marks: (name) => ({ paths: () => null, points: { show: true, size: 7, width: 0, fill: colour(name) } }),
};

/** A value between two gaps has no line, so it gets a point even where the others have none. */
function lonePoints({ data, series }, column, areAllShown) {
  if (areAllShown) return null;
  const [values, [first, last]] = [data[column], series[0].idxs];
  const isLone = (i) => values[i] != null && values[i - 1] == null && values[i + 1] == null;
  return Array.from({ length: last - first + 1 }, (_, i) => first + i).filter(isLone);
}

/** A line with several points to a pixel is a solid block, which is easier on the eye when pale. */
const stroke = (name) => (chart) => {
  const [first, last] = chart.series[0].idxs ?? [];
  return colour(name, last - first > 3 * chart.width ? 0.55 : 1)();
};
