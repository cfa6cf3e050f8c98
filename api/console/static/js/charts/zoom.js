// The range that a time chart shows: its buttons, and its place in the address.

import { address, remember } from "../lib/routes.js";
import { DAY, WEEK, instant, utcStamp } from "../lib/time.js";
import { html } from "../lib/ui.js";

const FEWEST_PERIODS = 6;

/**
 * For a chart of these instants, whose history ends at `now`: the `range` that the address asks for, `show` to
 * change it, and its `buttons`. Until it is changed, the range follows the latest samples.
 */
export function zoomOf(instants, interval, now) {
  const [start, end] = [instants[0], Math.max(instants.at(-1), instants[0] + interval)];

  /** Moves a range to where there are data, keeping its length if it can. */
  function within(from, to) {
    const length = Math.min(Math.max(to - from, FEWEST_PERIODS * interval), end - start);
    const first = Math.min(Math.max(from, start), end - length);
    return [first, first + length];
  }

  const asked = ["from", "to"].map((name) => instant(address().params[name]));
  const usual = Math.max(innerWidth < 600 ? WEEK : 2 * WEEK, 60 * interval);
  const range = asked[0] < asked[1] ? within(...asked) : within(now - Math.min(usual, 2000 * interval), end);

  function show(...wanted) {
    const [from, to] = within(...wanted).map(utcStamp);
    remember({ from, to });
  }
  const move = (early, late) => () =>
    show(range[0] + early * (range[1] - range[0]), range[1] + late * (range[1] - range[0]));
  const recent = (seconds) => () => show(now - seconds, Math.min(now + seconds, end));
  const button = (text, onClick, label) =>
    html`<button type="button" aria-label=${label} title=${label} onClick=${onClick}>${text}</button>`;

  const buttons = html`
    <div class="row">
      <div class="segments">
        ${button("Day", recent(DAY))}${button("Week", recent(WEEK))}${button("Month", recent(30 * DAY))}
        ${button("All", () => show(start, end))}
      </div>
      <div class="segments">
        ${button("‹", move(-0.5, -0.5), "Earlier")}${button("−", move(-0.5, 0.5), "Zoom out")}
        ${button("+", move(0.25, -0.25), "Zoom in")}${button("›", move(0.5, 0.5), "Later")}
      </div>
    </div>
  `;
  return { range, show, buttons };
}
