// Numbers and names as people read them. What is missing is a dash, never a zero.

export const DASH = "–";

const english = (options) => new Intl.NumberFormat("en", options).format;
const whole = english({ maximumFractionDigits: 0 });
const [three, four] = [3, 4].map((digits) => english({ maximumSignificantDigits: digits }));
const orDash =
  (format) =>
  (value, ...more) =>
    value == null ? DASH : format(value, ...more);

export const compact = english({ notation: "compact", maximumSignificantDigits: 4 });

/** To four figures, but whole numbers in full. */
export const number = orDash((value) => {
  const size = Math.abs(value);
  if (size >= 1e9 || (size > 0 && size < 1e-4)) return value.toExponential(2);
  return size >= 1000 ? whole(value) : four(value);
});

export const fileSize = (bytes) => (bytes < 1e6 ? `${three(bytes / 1e3)} kB` : `${three(bytes / 1e6)} MB`);

export const fixed = orDash((value, places) => value.toFixed(places));

/** A share that is nearly none or nearly all is never shown as exactly so. */
export const percent = orDash((share) => {
  if (share !== 0 && Math.abs(share) < 1e-5) return "<0.001%";
  return share >= 0.9995 && share < 1 ? ">99.9%" : `${three(100 * share)}%`;
});

export const pValue = orDash((p) => (p < 0.001 ? "<0.001" : p.toFixed(3)));

export const isErlang = (unit) => unit === "offered_erlang" || unit === "carried_erlang";

export const quantity = orDash((value, unit) =>
  `${number(value)}${unit === "%" ? "" : " "}${isErlang(unit) ? "E" : (unit ?? "")}`.trim(),
);

export const count = (n, noun) => `${whole(n)} ${noun}${n === 1 ? "" : "s"}`;

/** For sorting, with S2 before S10. */
export const byName = new Intl.Collator("en", { numeric: true }).compare;

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** `running_out` as "Running out". */
export const words = (name) => capitalised(name.replace("over_built", "over-built").replaceAll("_", " "));

export const UNITS = new Map([
  ["carried_erlang", "Carried Erlangs"],
  ["offered_erlang", "Offered Erlangs"],
  ["calls", "Calls"],
]);

export const unitName = (unit) => UNITS.get(unit) ?? unit ?? "No unit";

export const FAULTS = {
  zero: "No traffic",
  dip: "Dip",
  peak: "Peak",
  degraded: "Degraded",
  no_data: "No data",
};

export const FORECAST_METHODS = {
  auto: "Auto",
  gaussian: "Published regression",
  seasonal_naive: "Seasonal naive",
};
