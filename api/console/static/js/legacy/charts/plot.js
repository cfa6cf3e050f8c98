// The one kind of chart that every view draws, on uPlot.

import { h } from "../lib/dom.js";
import { axes, scales } from "./axes.js";
import { drawRules, drawSpans } from "./overlays.js";
import { colour } from "./palette.js";
import { key, tooltip } from "./readout.js";

/** Makes its chart once it has a width, follows that width, and frees the chart when it leaves the page. */
class ChartCanvas extends HTMLElement {
  #observer = new ResizeObserver(() => this.#fit());
  #scheme = matchMedia("(prefers-color-scheme: dark)");

  connectedCallback() {
    this.#observer.observe(this);
    this.#scheme.onchange = () => this.chart?.redraw();
    document.fonts.ready.then(() => this.chart?.redraw(false, true));
  }

  disconnectedCallback() {
    this.#observer.disconnect();
    this.#scheme.onchange = null;
    this.chart?.destroy();
    this.chart = null;
  }

  #fit() {
    const size = { width: this.clientWidth, height: this.clientHeight };
    if (this.chart) this.chart.setSize(size);
    else if (size.width) this.chart = new uPlot({ ...this.options, ...size }, this.data, this);
  }
}
customElements.define("chart-canvas", ChartCanvas);

const STYLES = {
  line: () => ({ width: 1.75, points: { show: false } }),
  thin: (name) => ({
    width: 1.25,
    points: { size: 3.5, width: 0, space: 14, fill: colour(name), filter: lonePoints },
  }),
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

/**
 * A figure with a legend and a read-out under the pointer.
 *
 * - `x`: rising `values`, and a `zone` if they are instants; else a `label`. `range` is shown first.
 * - `y`: `format`, and a `range` with `log`, or `floating` if it isn't to start at zero.
 * - `lines`: `{label, values, colour, style}`, where `colour` names one of the theme's.
 * - `bands`: `{label, lower, upper, colour, opacity}`, and `scales: false` if the axis need not fit it.
 * - `rules`: `{label, colour}` with `x` or `y`. `spans`: `{label, from, to}`.
 * - `onzoom(from, to)` turns on zooming by drag; the figure's `zoom(from, to)` does the same.
 *
 * After a change to the `values` of a line, call the figure's `refresh()`.
 */
export function plot(spec) {
  const { label, x, lines, bands = [], height = 240, onzoom } = spec;
  const edges = bands.flatMap(({ upper, lower }) => [upper, lower]);
  const canvas = h("chart-canvas", { role: "img", "aria-label": label, style: { height: `${height}px` } });
  canvas.data = [x.values, ...edges, ...lines.map(({ values }) => values)];
  canvas.options = {
    axes: axes(spec),
    scales: scales(spec),
    legend: { show: false },
    padding: [8, 16, 0, 0],
    cursor: { y: false, points: { show: false }, drag: { x: Boolean(onzoom), y: false, dist: 6 } },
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
      setScale: [(chart, name) => name === "x" && onzoom?.(chart.scales.x.min, chart.scales.x.max)],
    },
  };
  const keys = [...lines, ...bands].filter((entry) => entry.label).map(key);
  const figure = h(
    "figure",
    { class: "chart" },
    canvas,
    keys.length > 1 && h("figcaption", { class: "legend" }, keys),
  );
  figure.zoom = (min, max) => canvas.chart?.setScale("x", { min, max });
  figure.refresh = () => canvas.chart?.redraw();
  return figure;
}
