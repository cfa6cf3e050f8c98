// What the settings form shows of an element and its parent, and what it sends.
//
// A field holds what the element sets itself. While it is empty, it shows in grey what is inherited instead.

import { initialText } from "../../lib/fields.js";
import { ownMetrics } from "../../parts/declarations.js";

const INHERITED = `timezone holidays unit holding_time_s target_loss channels_per_trx assurance lead_time
  metric_limits blocking_metric detection no_data_grace alarm_metrics metrics min_throughput_mbps
  max_sector_bandwidth_mhz congestion_rule upgrades`.split(/\s+/);

const isEmpty = (value) => value == null || (typeof value === "object" && Object.keys(value).length === 0);
const given = (object) =>
  Object.fromEntries(Object.entries(object ?? {}).filter(([, value]) => !isEmpty(value)));
const isSame = (a, b) =>
  Object.keys({ ...a, ...b }).every((name) => JSON.stringify(a[name]) === JSON.stringify(b[name]));

/** The settings that an element passes down. */
export const passedDown = (element) => INHERITED.filter((setting) => !isEmpty(element[setting]));

/** In `typed`, it says that the whole setting is to be inherited again, with the parts that have no field. */
export const inheritMark = (setting) => `inherit ${setting}`;

function ownValue(element, setting) {
  if (setting === "metrics") return ownMetrics(element);
  return element.inherited[setting] ? null : element[setting];
}

/**
 * A field with its element's own `value`, and with `above`, the value that it has while it is empty, from `source`.
 * Where the element has an own setting without that part, nothing is inherited for it.
 */
export function placed(field, element, parent, typed) {
  const { name, setting = name, part } = field;
  const pick = (whole) => (part ? whole?.[part] : whole);
  const own = ownValue(element, setting);
  const value = isEmpty(pick(own)) ? null : pick(own);
  const offered = parent && INHERITED.includes(setting) && setting !== "metrics" ? parent[setting] : null;
  // An element that has no zone reads as UTC.
  const isDefault =
    setting === "timezone" && offered === "UTC" && !parent.inherited.timezone && !element.inherited.timezone;
  const reaches = isEmpty(own) || value !== null || typed[inheritMark(setting)];
  const above = reaches && !isDefault && !isEmpty(pick(offered)) ? pick(offered) : null;
  return {
    ...field,
    setting,
    value,
    above,
    aboveText:
      above === null ? null : (field.options?.[above] ?? initialText({ write: field.write, value: above })),
    source: parent?.inherited[setting] ?? parent?.id,
    canInherit: !isEmpty(own) && !isEmpty(offered) && !isDefault,
  };
}

/** The settings that differ from those stored, as the body of a PATCH. */
export function changedSettings({ fields, texts, values, typed }, element, parent) {
  const isChanged = (field) =>
    texts[field.name].trim() !== initialText(field).trim() || typed[inheritMark(field.setting)];
  const bySetting = Map.groupBy(fields, ({ setting }) => setting);
  const body = {};
  for (const [setting, parts] of bySetting) {
    if (!parts.some(isChanged)) continue;
    const value = parts[0].part
      ? joined(
          parts,
          values,
          typed[inheritMark(setting)] ? null : ownValue(element, setting),
          parent?.[setting],
        )
      : values[setting];
    body[setting] = value ?? parts[0].empty ?? null;
  }
  return body;
}

/** An object is inherited whole. So it takes the inherited value of each empty field, or is null if it adds nothing. */
function joined(parts, values, own, offered) {
  const shown = Object.fromEntries(parts.map(({ name, part, above }) => [part, values[name] ?? above]));
  const whole = given({ ...(isEmpty(own) ? offered : own), ...shown });
  // A region belongs to its country.
  if (whole.country !== offered?.country && !values["holidays.subdivision"]) delete whole.subdivision;
  return isEmpty(whole) || isSame(whole, given(offered)) ? null : whole;
}
