// The network: open alarms, the sites nearest to running out, and every element.

import { get } from "../../lib/api.js";
import { div, h } from "../../lib/dom.js";
import { count, number, words } from "../../lib/format.js";
import { address, link, remember } from "../../lib/routes.js";
import { alarmTable } from "../../parts/alarms.js";
import { card, heading, tile } from "../../parts/layout.js";
import { empty, keptFresh, region } from "../../parts/states.js";
import { elementList } from "./elements.js";
import { ranking } from "./ranking.js";

const ALARMS_COUNTED = 100;
const ALARMS_SHOWN = 5;
const TYPING_PAUSE_MS = 200;
const STATUSES = {
  short: "over the target now",
  running_out: "within 26 weeks",
  sufficient: "for 26 weeks",
  over_built: "with much to spare",
};

export function networkView() {
  const { tag, status, search = "" } = address().params;
  const box = h("input", {
    class: "search",
    type: "search",
    placeholder: "Search by name or tag",
    "aria-label": "Search",
    maxlength: 500,
    value: search,
  });
  const elements = elementList(tag, () => box.value.trim());
  const pulse = keptFresh(region(() => summary(tag, status)));
  const overview = div("stack", pulse, ranking(tag, status, pulse.reload));
  overview.hidden = Boolean(search);

  let pause;
  box.oninput = () => {
    clearTimeout(pause);
    remember({ search: box.value.trim() });
    overview.hidden = Boolean(box.value.trim());
    pause = setTimeout(elements.restart, TYPING_PAUSE_MS);
  };

  const about = tag && ["Tagged", h("span", { class: "tag" }, tag), h("a", { href: link([]) }, "Show all")];
  return [heading("Network", about, box), overview, card({ title: "Elements" }, elements)];
}

async function summary(tag, chosen) {
  const [alarms, { counts }] = await Promise.all([
    get("alarms", { tag, state: "raised", limit: ALARMS_COUNTED }),
    get("capacity", { tag, limit: 1 }),
  ]);
  const open = alarms.items;
  const more = alarms.next_cursor ? "+" : "";
  const critical = open.filter((alarm) => alarm.severity === "critical").length;
  const href = link(["alarms"], { tag });
  const statusTile = ([status, note]) =>
    tile(words(status), number(counts[status]), note, {
      tone: counts[status] > 0 && status,
      href: link([], { tag, status: status === chosen ? null : status }),
      isCurrent: status === chosen,
    });
  const isCut = open.length > ALARMS_SHOWN;
  return [
    div(
      "tiles",
      tile("Open alarms", open.length + more, `${critical}${more} critical`, {
        tone: open.length > 0 && "critical",
        href,
      }),
      Object.entries(STATUSES).map(statusTile),
    ),
    card(
      {
        title: "Open alarms",
        about: isCut && `The newest ${count(ALARMS_SHOWN, "alarm")}`,
        tools: h("a", { href }, "All alarms"),
      },
      open.length ? alarmTable(open.slice(0, ALARMS_SHOWN)) : empty("No open alarms"),
    ),
  ];
}
