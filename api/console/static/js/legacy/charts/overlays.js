// What a chart shows besides its data: labelled rules and shaded spans. Sizes are in device pixels.

import { colour, font } from "./palette.js";

export function drawRules(chart, rules) {
  const { left, top, width, height } = chart.bbox;
  for (const rule of rules) {
    clipped(chart, (pen, px) => {
      const isUpright = rule.x != null;
      const x = isUpright ? chart.valToPos(rule.x, "x", true) : left;
      const y = isUpright ? top : chart.valToPos(rule.y, "y", true);
      pen.strokeStyle = pen.fillStyle = colour(rule.colour)();
      pen.lineWidth = px;
      pen.setLineDash([3 * px, 3 * px]);
      pen.beginPath();
      pen.moveTo(x, y);
      pen.lineTo(isUpright ? x : x + width, isUpright ? y + height : y);
      pen.stroke();
      if (x <= left + width) write(chart, rule.label ?? "", x, Math.max(y - 16 * px, top));
    });
  }
}

export function drawSpans(chart, spans) {
  const { top, height } = chart.bbox;
  for (const span of spans.filter(({ from, to }) => to > chart.scales.x.min && from < chart.scales.x.max)) {
    clipped(chart, (pen, px) => {
      const [from, to] = [span.from, span.to].map((x) => chart.valToPos(x, "x", true));
      pen.fillStyle = colour(span.colour, 0.14)();
      pen.fillRect(from, top, Math.max(to - from, px), height);
      pen.fillStyle = colour(span.colour)();
      if (span.label) write(chart, span.label, to, top);
    });
  }
}

/** To the right of `x`, or to its left where there is no room. */
function write({ ctx: pen, bbox }, text, x, y) {
  const gap = 5 * uPlot.pxRatio;
  const { width } = pen.measureText(text);
  pen.fillText(text, x + gap + width > bbox.left + bbox.width ? x - gap - width : x + gap, y + gap / 2);
}

function clipped({ ctx: pen, bbox }, draw) {
  pen.save();
  pen.beginPath();
  pen.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  pen.clip();
  Object.assign(pen, { font: font(uPlot.pxRatio), textAlign: "left", textBaseline: "top" });
  draw(pen, uPlot.pxRatio);
  pen.restore();
}
