// A chart's legend, and the values under the pointer.

import { number } from "../lib/format.js";
import { clockOf, dateAndTime, weekday } from "../lib/time.js";
import { html, render } from "../lib/ui.js";

export function Key({ label, colour, style = "line", opacity }) {
  const look = { "--colour": `var(--${colour})`, "--opacity": 1.5 * (opacity ?? 1) };
  return html`<span class="key ${opacity ? "band" : style}" style=${look}>${label}</span>`;
}

/** A hook for uPlot's `setCursor`. */
export function tooltip({ x, y, lines, bands = [] }) {
  const box = Object.assign(document.createElement("div"), { className: "tooltip" });
  const format = y.format ?? number;
  const title = x.zone ? timeTitle(x.zone) : (value) => `${x.label}: ${(x.format ?? number)(value)}`;
  const row = (entry, text) => html`<${Key} ...${entry} /><span class="number">${text}</span>`;

  return ({ over, cursor: { idx: i, left } }) => {
    if (i == null) return box.remove();
    const known = (name) => (entry) => entry.label && entry[name][i] != null;
    const content = [
      html`<strong>${title(x.values[i])}</strong>`,
      lines.filter(known("values")).map((line) => row(line, line.describe?.(i) ?? format(line.values[i]))),
      bands
        .filter(known("lower"))
        .map((band) => row(band, `${format(band.lower[i])} to ${format(band.upper[i])}`)),
    ];
    render(content, box);
    over.append(box);
    const fitsRight = left + 14 + box.offsetWidth < over.clientWidth;
    box.style.left = `${fitsRight ? left + 14 : Math.max(left - 14 - box.offsetWidth, -30)}px`;
  };
}

function timeTitle(zone) {
  const clock = clockOf(zone);
  return (seconds) => `${weekday(clock(seconds))} ${dateAndTime(clock(seconds))}`;
}
