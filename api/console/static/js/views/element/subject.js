// One series of one element: what every panel of the view is about.

import { elementPath } from "../../lib/api.js";
import { everyMinutes, useData } from "../../lib/data.js";
import { UNITS } from "../../lib/format.js";
import { address, elementLink } from "../../lib/routes.js";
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

/**
 * One of the API's analyses of the subject, renewed when the subject changes. In the `query`, `weeks` stands for
 * that much of the latest history. With a null one, nothing is asked.
 */
export function useAnalysis(subject, analysis, query = {}) {
  const { weeks, ...others } = query ?? {};
  const asked = { metric: subject.metric, ...(weeks && { from: subject.since(weeks) }), ...others };
  const load = query && ((get) => get(subject.path(analysis), asked));
  return useData(load, [subject.path(analysis), subject.metric, query], { version: subject.version });
}

/** The last weeks by the hour. Nothing is asked if the interval doesn't divide an hour. */
export function useHourly(subject, weeks) {
  const query = { weeks: Math.min(weeks, subject.longestSpan / WEEK), interval: "PT1H" };
  return useAnalysis(subject, "samples", 3600 % subject.interval ? null : query);
}

export class Subject {
  /** Without that metric, one of the kind traffic, or else the first. `series` is undefined if it has no samples at all. */
  constructor(element, allSeries, metric = "traffic") {
    this.element = element;
    this.allSeries = allSeries;
    const isTraffic = (series) => element.metrics[series.metric]?.kind === "traffic";
    this.series =
      allSeries.find((series) => series.metric === metric) ?? allSeries.find(isTraffic) ?? allSeries[0];
    this.metric = this.series?.metric ?? "traffic";
    this.unit = this.series ? this.series.unit : element.unit;
    this.zone = element.timezone;
    /** What the setting `metrics` says that it is, if anything. */
    this.declared = element.metrics[this.metric];
    // Late and corrected samples change neither the element nor its series, so the clock counts too.
    this.version = JSON.stringify([element, allSeries, everyMinutes(5)]);
    if (this.series) {
      [this.start, this.end] = [this.series.start, this.series.end].map(instant);
      this.interval = spanSeconds(this.series.interval);
      this.longestSpan = Math.min(MOST_PERIODS * this.interval, this.series.total ? TOTAL_SPAN : Infinity);
    }
  }

  path(analysis) {
    return elementPath(this.element.id, analysis);
  }

  /** The horizon of the list that led here goes along. */
  link(tab, params) {
    const { horizon } = address().params;
    return elementLink(this.element.id, { tab, metric: this.metric, horizon, ...params });
  }

  /** Where the last weeks start, as far as their periods can be drawn. */
  since(weeks) {
    return utcStamp(this.end - Math.min(weeks * WEEK, MOST_PERIODS * this.interval));
  }

  get hasChannels() {
    return UNITS.has(this.unit);
  }

  /** A declared KPI is planned only against a limit, and a throughput has a tab of its own. */
  get isPlannable() {
    const { declared, hasChannels, lacksForCapacity } = this;
    return !declared || (declared.kind !== "throughput" && (hasChannels || !lacksForCapacity.length));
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
    if (!this.hasChannels)
      return limit || limits[this.metric] || this.declared?.limit ? [] : ["a capacity limit"];
    return [...new Set([...this.lacksForLoss, ...(this.element.channels ? [] : ["its channels"])])];
  }
}
