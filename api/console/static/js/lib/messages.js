// The API's messages in the screen's words.

import { capitalised } from "./format.js";
import { withSettingNames } from "./settings.js";

/** The API's messages may start with a field's name, which stays as it is spelt. */
export const sentence = (text) => (/^[a-z]+ /.test(text) ? capitalised(text) : text).replace(/\.?$/, ".");

const FOR_PROGRAMS = /\b(GET|POST|PUT|PATCH|DELETE) \/|\bcurl\b|\/v1\/| \/(docs|inherit|shift)\b|\bsend ["{]/;

/** Remedies for programs, and what the screen has instead. */
const ON_SCREEN = [
  [
    /To make all below it inherit, send .*/,
    "“Let all below it inherit”, in that element's settings, changes that.",
  ],
  [/send "merge": true to/, "tick “Merge” to"],
  [/give levels=(.*?)\.?$/, "type $1 under “Levels”"],
  [/send \{"read_in".*/, "use “Shift its history” afterwards."],
  [/give prefer\b.*/, "choose whose samples to keep"],
  [/set retired_at instead/, "fill in “Retired from” instead"],
];

/** A message with the screen's names, and without the remedies that only a program can follow. */
export function plainly(message) {
  const [first, ...rest] = ON_SCREEN.reduce((text, swap) => text.replace(...swap), message).split(
    /(?=[.;] )/,
  );
  const kept = [first, ...rest.filter((clause) => !FOR_PROGRAMS.test(clause))].join("");
  return sentence(
    withSettingNames(kept.replace(/,? (with|by|through|at|using) `?(GET|POST|PUT|PATCH|DELETE) \/.*$/, "")),
  );
}

export function explained({ status, message }) {
  if (status === 401) return "This needs an API key.";
  if (status === 412)
    return "Nothing was done, because this changed in the meantime. Check it, and try again.";
  return plainly(message);
}
