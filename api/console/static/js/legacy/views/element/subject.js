// One series of one element: what every panel of the view is about.

import { elementPath, get } from "../../lib/api.js";
import { UNITS } from "../../lib/format.js";
import { elementLink } from "../../lib/routes.js";
import { WEEK, instant, spanSeconds, utcStamp } from "../../lib/time.js";

/** More than this many samples are slow to send and to draw. It is over a year of quarter hours. */
const MOST_PERIODS = 40_000;

/** A group's total is summed for each request, so less of it is drawn. */
const TOTAL_SPAN = 6 * WEEK;

/** A field for how much of the latest history to use, in weeks. */
export const HISTORY = {
  name: "weeks",
  label: "History",
  options: [
    ["6", "Last 6 weeks"],
    ["13", "Last 13 weeks"],
    ["52", "Last 52 weeks"],
  ],
};

export class Subject {
  /** Without that metric, the element's first. `series` is undefined if it has no samples at all. */
  constructor(element, allSeries, metric = "traffic") {
    this.element = element;
    this.allSeries = allSeries;
    this.series = allSeries.find((series) => series.metric === metric) ?? allSeries[0];
    this.metric = this.series?.metric ?? "traffic";
    this.unit = this.series ? this.series.unit : element.unit;
    this.zone = element.timezone;
    if (this.series) {
      [this.start, this.end] = [this.series.start, this.series.end].map(instant);
      this.interval = spanSeconds(this.series.interval);
      this.longestSpan = Math.min(MOST_PERIODS * this.interval, this.series.total ? TOTAL_SPAN : Infinity);
    }
  }

  get(analysis, query) {
    return get(elementPath(this.element.id, analysis), { metric: this.metric, ...query });
  }

  link(tab, params) {
    return elementLink(this.element.id, { tab, metric: this.metric, ...params });
  }

  /** Where the last weeks start, or the last `longest` seconds if that is less. */
  since(weeks, longest = Infinity) {
    return utcStamp(this.end - Math.min(weeks * WEEK, longest));
  }

  /** The last weeks by the hour, or null if the interval doesn't divide an hour. */
  async hourly(weeks) {
    if (3600 % this.interval) return null;
    return this.get("samples", {
      from: this.since(weeks, this.series.total ? TOTAL_SPAN : Infinity),
      interval: "PT1H",
    });
  }

  get hasChannels() {
    return UNITS.has(this.unit);
  }

  /** The settings that losses still need, in words. */
  get lacksForLoss() {
    if (!UNITS.has(this.unit)) return ["a unit of Erlangs or calls"];
    if (this.unit === "calls" && !this.element.holding_time_s) return ["a holding time"];
    return this.unit === "carried_erlang" && !this.element.channels ? ["its channels"] : [];
  }

  /** The same for capacity planning, which also takes other units. */
  get lacksForCapacity() {
    if (!this.unit) return ["a unit", "its channels or a capacity limit"];
    const { capacity_limit: limit, metric_limits: limits } = this.element;
    if (!this.hasChannels) return limit || limits[this.metric] ? [] : ["a capacity limit"];
    return [...new Set([...this.lacksForLoss, ...(this.element.channels ? [] : ["its channels"])])];
  }
}
