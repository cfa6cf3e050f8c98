// The API's messages in the screen's words.

import { capitalised } from "./format.js";

/** The API's messages may start with a field's name, which stays as it is spelt. */
export const sentence = (text) => (/^[a-z]+ /.test(text) ? capitalised(text) : text).replace(/\.?$/, ".");

const FOR_PROGRAMS = /\b(GET|POST|PUT|PATCH|DELETE) \/|\bcurl\b|\/v1\/|\/docs\b/;

/** A message without the remedies that only a program can follow. */
export function plainly(message) {
  const [first, ...rest] = message.split(/(?=[.;] )/);
  const kept = [first, ...rest.filter((clause) => !FOR_PROGRAMS.test(clause))].join("");
  return sentence(kept.replace(/,? (with|by|through|at|using) `?(GET|POST|PUT|PATCH|DELETE) \/.*$/, ""));
}

export function explained({ status, message }) {
  if (status === 401) return "This needs an API key.";
  if (status === 412)
    return "Nothing was done, because this changed in the meantime. Check it, and try again.";
  return plainly(message);
}
