// A chart's legend, and the values under the pointer.

import { div, fill, h } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { clockOf, dateAndTime, weekday } from "../lib/time.js";

export function key({ label, colour, style = "line", opacity }) {
  const look = { "--colour": `var(--${colour})`, "--opacity": 1.5 * (opacity ?? 1) };
  return h("span", { class: `key ${opacity ? "band" : style}`, style: look }, label);
}

/** A hook for uPlot's `setCursor`. */
export function tooltip({ x, y, lines, bands = [] }) {
  const box = div("tooltip");
  const format = y.format ?? number;
  const title = x.zone ? timeTitle(x.zone) : (value) => `${x.label}: ${(x.format ?? number)(value)}`;
  const row = (entry, text) => [key(entry), h("span", { class: "number" }, text)];

  return ({ over, cursor: { idx: i, left } }) => {
    if (i == null) return box.remove();
    const known = (name) => (entry) => entry.label && entry[name][i] != null;
    fill(
      box,
      h("strong", null, title(x.values[i])),
      lines.filter(known("values")).map((line) => row(line, line.describe?.(i) ?? format(line.values[i]))),
      bands
        .filter(known("lower"))
        .map((band) => row(band, `${format(band.lower[i])} to ${format(band.upper[i])}`)),
    );
    over.append(box);
    const fitsRight = left + 14 + box.offsetWidth < over.clientWidth;
    box.style.left = `${fitsRight ? left + 14 : Math.max(left - 14 - box.offsetWidth, -30)}px`;
  };
}

function timeTitle(zone) {
  const clock = clockOf(zone);
  return (seconds) => `${weekday(clock(seconds))} ${dateAndTime(clock(seconds))}`;
}
