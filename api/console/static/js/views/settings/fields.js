// The fields of the settings form, by section. One that gives a `part` of a `setting` names both.

import { GROUP, NUMBER, PERCENT, SPAN, UNIT, WHOLE, ZONE, listOf } from "../../lib/fields.js";
import { declarations } from "../../parts/declarations.js";
import { rowsOf } from "../../parts/rows.js";

const ANY_NUMBER = { ...NUMBER, min: -Infinity };
const TIME = { type: "datetime-local", write: (stamp) => stamp.slice(0, 16) };
const DATES = listOf({
  check: (text) => (/^\d{4}-\d\d-\d\d$/.test(text) ? null : `Write “${text}” like 2026-12-24.`),
});
const DETECTORS = { "": "The default", auto: "Auto", iqr: "Interquartile range", six_sigma: "Six sigma" };
const partOf = (setting, part) => ({ name: `${setting}.${part}`, setting, part });

const PLACE = [
  { name: "parent", label: "Parent", ...GROUP, hint: "Its history moves with it." },
  { name: "kind", label: "Kind", suggestions: [["cell"], ["site"], ["controller"]] },
  { name: "latitude", label: "Latitude", ...NUMBER, min: -90, max: 90 },
  { name: "longitude", label: "Longitude", ...NUMBER, min: -180, max: 180 },
  {
    name: "retired_at",
    label: "Retired from",
    ...TIME,
    hint: "It then raises no alarms and gets no orders.",
  },
  { name: "tags", label: "Tags", ...listOf({}, "\n"), rows: 2, empty: [], hint: "One on each line." },
];

function capacity({ element, metric }) {
  const isTraffic = metric === "traffic";
  const unit = isTraffic ? { name: "unit" } : { ...partOf("metric_units", metric), empty: {} };
  const limit =
    isTraffic && !element.metric_limits.traffic
      ? { name: "capacity_limit" }
      : { ...partOf("metric_limits", metric), empty: {} };
  return [
    { ...unit, label: "Unit", ...UNIT },
    { name: "channels", label: "Channels", ...WHOLE, hint: "The traffic channels installed." },
    {
      name: "channels_since",
      label: "Channels changed on",
      ...TIME,
      hint: "If not now. To mend a wrong number, give a date before all history.",
    },
    { name: "holding_time_s", label: "Holding time (s)", ...NUMBER, hint: "The mean length of a call." },
    { name: "target_loss", label: "Target loss (%)", ...PERCENT, max: 99.9, placeholder: "1" },
    {
      name: "channels_per_trx",
      label: "Channels by transceivers",
      ...listOf(WHOLE),
      hint: "Running totals, such as 7, 14, 22, 30.",
    },
    {
      ...limit,
      label: "Capacity limit",
      ...NUMBER,
      hint: "The most in a period, for units other than Erlangs and calls.",
    },
    {
      name: "assurance",
      label: "Assurance (%)",
      ...PERCENT,
      min: 50,
      max: 99.9,
      placeholder: "80",
      hint: "The chance that an order is enough.",
    },
    { name: "lead_time", label: "Lead time", ...SPAN, hint: "From order to service, such as 6 weeks." },
    {
      name: "upgrades",
      label: "Upgrades",
      hint: "What can be bought for a cell. Each adds either channels or bandwidth.",
      ...UPGRADES,
    },
  ];
}

const UPGRADES = rowsOf(
  [
    { name: "name", label: "Name", required: true },
    { name: "cost", label: "Cost", ...NUMBER, required: true },
    { name: "channels", label: "Adds channels", ...WHOLE },
    { name: "bandwidth_mhz", label: "Or adds MHz", ...NUMBER },
    { name: "lead_time", label: "Takes", ...SPAN },
  ],
  "Upgrade",
);

function radio(names) {
  const conditions = [
    { name: "metric", label: "Metric", required: true, suggestions: names.map((name) => [name]) },
    { name: "above", label: "Above", ...ANY_NUMBER },
    { name: "below", label: "Below", ...ANY_NUMBER },
  ];
  return [
    { name: "sector", label: "Sector", hint: "Cells of one site and sector cover the same ground." },
    { name: "band", label: "Band", hint: "Such as L1800 or n78." },
    { name: "bandwidth_mhz", label: "Bandwidth (MHz)", ...NUMBER },
    {
      name: "min_throughput_mbps",
      label: "Minimum throughput (Mbit/s)",
      ...NUMBER,
      hint: "What users should get in the busy hour.",
    },
    {
      name: "max_sector_bandwidth_mhz",
      label: "Spectrum of a sector (MHz)",
      ...NUMBER,
      hint: "A need beyond it takes a new site.",
    },
    {
      ...partOf("congestion_rule", "when"),
      label: "Congestion rule",
      hint: "All must hold in the day's busy hour, each in its metric's unit.",
      ...rowsOf(conditions, "Condition"),
    },
    {
      ...partOf("congestion_rule", "days"),
      label: "Congested on this many days",
      ...WHOLE,
      max: 92,
      placeholder: "4",
    },
    {
      ...partOf("congestion_rule", "of_days"),
      label: "Of the last days",
      ...WHOLE,
      max: 92,
      placeholder: "7",
    },
  ];
}

const CALENDAR = [
  { name: "timezone", label: "Time zone", ...ZONE, hint: "Changing it moves no stored sample." },
  { ...partOf("holidays", "country"), label: "Holidays of country", hint: "A code such as AT." },
  { ...partOf("holidays", "subdivision"), label: "Holidays of region", hint: "A code such as BY." },
  {
    ...partOf("holidays", "dates"),
    label: "More holidays",
    ...DATES,
    hint: "Dates such as 2026-12-24, with commas between.",
  },
  {
    ...partOf("holidays", "working_days"),
    label: "More working days",
    ...DATES,
    hint: "Weekend days that are worked.",
  },
];

const ALARMS = [
  { ...partOf("detection", "method"), label: "Detection method", options: DETECTORS },
  {
    ...partOf("detection", "sensitivity"),
    label: "Sensitivity",
    ...NUMBER,
    min: 0.1,
    max: 10,
    hint: "For auto: 2 halves the band's width.",
  },
  {
    ...partOf("detection", "min_change"),
    label: "Least change (%)",
    ...PERCENT,
    max: 99,
    hint: "For auto: 50 means halved or doubled.",
  },
  { name: "no_data_grace", label: "Grace for late samples", ...SPAN, hint: "Such as 20 min." },
  {
    name: "alarm_metrics",
    label: "Metrics that raise alarms",
    ...listOf({}),
    hint: "With commas between; all if empty.",
  },
];

/** The titles and their fields. */
export function sections(subject) {
  const names = subject.allSeries.map(({ metric }) => metric);
  const hint = "What each KPI is decides how it adds up, and which way is bad.";
  return {
    "Place in the network": PLACE,
    "Traffic and capacity": capacity(subject),
    Metrics: [{ name: "metrics", label: "Declared here", hint, ...declarations(names), empty: {} }],
    "Data cells": radio(names),
    Calendar: CALENDAR,
    Alarms: ALARMS,
  };
}
