// The range that a time chart shows: its buttons, and its place in the address.

import { button, div, h } from "../lib/dom.js";
import { address, remember } from "../lib/routes.js";
import { DAY, WEEK, instant, utcStamp } from "../lib/time.js";

const FEWEST_PERIODS = 6;

/** For a chart of these instants, whose history ends at `now`. It starts at `first`, and reports to `follow`. */
export function zoomer(instants, interval, now, zoom) {
  const [start, end] = [instants[0], Math.max(instants.at(-1), instants[0] + interval)];

  /** Moves a range to where there are data, keeping its length if it can. */
  function within(from, to) {
    const length = Math.min(Math.max(to - from, FEWEST_PERIODS * interval), end - start);
    const first = Math.min(Math.max(from, start), end - length);
    return [first, first + length];
  }

  const asked = ["from", "to"].map((name) => instant(address().params[name]));
  const usual = Math.max(innerWidth < 600 ? WEEK : 2 * WEEK, 60 * interval);
  const first = asked[0] < asked[1] ? within(...asked) : within(now - Math.min(usual, 2000 * interval), end);
  let range = first;

  const show = (from, to) => zoom(...within(from, to));
  const move = (early, late) => () =>
    show(range[0] + early * (range[1] - range[0]), range[1] + late * (range[1] - range[0]));
  const recent = (seconds) => () => show(now - seconds, Math.min(now + seconds, end));
  const icon = (text, label, onclick) =>
    h("button", { type: "button", "aria-label": label, title: label, onclick }, text);

  return {
    first,
    show,
    follow(from, to) {
      if (from === range[0] && to === range[1]) return;
      range = [from, to];
      remember({ from: utcStamp(from), to: utcStamp(to) });
    },
    buttons: div(
      "row",
      div(
        "segments",
        button("Day", recent(DAY)),
        button("Week", recent(WEEK)),
        button("Month", recent(30 * DAY)),
        button("All", () => show(start, end)),
      ),
      div(
        "segments",
        icon("‹", "Earlier", move(-0.5, -0.5)),
        icon("−", "Zoom out", move(-0.5, 0.5)),
        icon("+", "Zoom in", move(0.25, -0.25)),
        icon("›", "Later", move(0.5, 0.5)),
      ),
    ),
  };
}
