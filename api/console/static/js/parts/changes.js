// Changes to the network as sentences: in the log, in a preview, and in the question before one is made.

import { capitalised, count, number } from "../lib/format.js";
import { plainly } from "../lib/messages.js";
import { settingName, settingText } from "../lib/settings.js";
import { html } from "../lib/ui.js";

const MOST_ASKED_ABOUT = 8;

/** What one entry of the log or of a dry run says, with its times on the clock of its `timezone`. */
export function changeText({ action, fields, timezone }, zone = timezone) {
  const [old, now] = ["old", "new"].map((side) =>
    Object.fromEntries(fields.map((field) => [field.field, field[side]])),
  );
  const text = (name, value) => settingText(name, value, zone);
  const others = (...told) =>
    fields.filter(
      ({ field }) => !told.includes(field) && !(field === "channel_history" && "channels" in now),
    );
  const values = (side, ...told) =>
    others(...told)
      .filter((field) => field[side] != null)
      .map((field) => `${settingName(field.field)} ${text(field.field, field[side])}`)
      .join("; ");
  const withValues = (start, listed) => `${start}${listed ? `, with ${listed}` : ""}.`;
  const each = (...told) => others(...told).map((field) => fieldText(field, text));
  const sentences = {
    created: () => [withValues("Created", values("new"))],
    changed: each,
    renamed: () => [`Renamed from ${old.id} to ${now.id}.`],
    merged: () => [
      `${old.id} merged into ${now.id}${now.series ? `, with its history of ${now.series.join(", ")}` : ""}.`,
      old.overlap &&
        `In ${count(old.overlap, "period")} they differ, and the values of ${now.overlap === "old" ? old.id : now.id} count.`,
      others("id", "series", "overlap").map(
        ({ field, old: dropped, new: kept }) =>
          `${capitalised(settingName(field))} ${text(field, kept)} stays, and ${text(field, dropped)} is dropped.`,
      ),
    ],
    deleted: () => [withValues("Deleted", values("old"))],
    samples_deleted: () => [
      `${count(old.samples, "sample")} of ${old.metric} deleted, from ${text("", old.from)} until ${text("", old.to)}.`,
    ],
    samples_shifted: () => [
      `${count(now.samples, "sample")} moved from the clock of ${old.timezone} to that of ${now.timezone}.`,
    ],
    window_deleted: () => [withValues("A window deleted", values("old"))],
    order_created: () => [withValues(`Order ${now.order} created`, values("new", "order"))],
    order_changed: () => [`Order ${now.order}:`, each("order")],
  };
  return (sentences[action] ?? each)().flat().filter(Boolean).join(" ");
}

function fieldText({ field, old, new: now }, text) {
  if (field === "retired_at") return now ? `Retired from ${text(field, now)}.` : "Back in service.";
  if (field === "parent" && old && now) return `Moved from below ${old} to below ${now}.`;
  const name = capitalised(settingName(field));
  if (now == null) return `${name} no longer set here (it was ${text(field, old)}).`;
  return old == null
    ? `${name} set to ${text(field, now)}.`
    : `${name} changed from ${text(field, old)} to ${text(field, now)}.`;
}

export function inheritedText({ field, old, new: now, count: size, elements }, zone) {
  const named = elements.slice(0, 3).join(", ") + (size > 3 ? ` and ${number(size - 3)} more` : "");
  const [before, after] = [old, now].map((value) => settingText(field, value, zone));
  return `${named} will inherit ${settingName(field)} ${after}${old == null ? "" : `, in place of ${before}`}.`;
}

/** All that a dry run says will happen. */
export function Effects({ of: { changes, inherited_changes: inherited, warnings }, zone }) {
  const lines = [
    ...(changes ?? []).map((change) => html`<strong>${change.element}:</strong> ${changeText(change, zone)}`),
    ...(inherited ?? []).map((change) => inheritedText(change, zone)),
  ];
  return html`
    ${warnings.map(({ message }) => html`<p class="notice">${plainly(message)}</p>`)}
    <ul class="effects">
      ${lines.slice(0, MOST_ASKED_ABOUT).map((line) => html`<li>${line}</li>`)}
      ${lines.length > MOST_ASKED_ABOUT && html`<li>And ${count(lines.length - MOST_ASKED_ABOUT, "more change")}.</li>`}
    </ul>
  `;
}
