// Calling the API. Paths are relative, since the service may sit behind a prefix.

import { askForKey, currentKey } from "./key.js";
import { queryString } from "./routes.js";

/** A problem document, or a failure to get any reply (status 0). */
export class Problem extends Error {
  constructor(status, { detail, option, candidates } = {}) {
    super(detail ?? (status ? `The service answered with status ${status}` : "The service can't be reached"));
    Object.assign(this, { status, option, candidates });
  }
}

const reads = new Set();

export const get = (path, query) => request("GET", path, { query });
export const post = (path, body) => request("POST", path, { body });
export const elementPath = (id, ...rest) => ["elements", encodeURIComponent(id), ...rest].join("/");

/** Drops the reads of a view that is gone; their promises never settle. */
export function abandonReads() {
  reads.forEach((read) => read.abort());
}

/** `body` is a file or goes as JSON; `onprogress` gets the share of it that has been sent. With `asFile`
 * the reply is a blob. */
export async function request(method, path, { query, ...options } = {}) {
  for (;;) {
    const key = currentKey();
    const { status, response } = await exchange(method, `v1/${path}${queryString(query)}`, key, options);
    if (status >= 200 && status < 300) return response;
    const hasNewKey = status === 401 && (key !== currentKey() || (await askForKey()));
    if (!hasNewKey) throw new Problem(status, await problemIn(response));
  }
}

const problemIn = (response) =>
  response instanceof Blob ? new Response(response).json().catch(() => ({})) : (response ?? {});

// Unlike fetch, XMLHttpRequest tells how far an upload has come.
function exchange(method, url, key, { body, onprogress, asFile }) {
  return new Promise((resolve) => {
    const call = new XMLHttpRequest();
    const isJson = body !== undefined && !(body instanceof Blob);
    call.open(method, url);
    call.responseType = asFile ? "blob" : "json";
    if (key) call.setRequestHeader("Authorization", `Bearer ${key}`);
    if (isJson) call.setRequestHeader("Content-Type", "application/json");
    if (onprogress) call.upload.onprogress = ({ loaded, total }) => onprogress(loaded / total);
    if (method === "GET") reads.add(call);
    call.onload = call.onerror = () => resolve(call);
    call.onloadend = () => reads.delete(call);
    call.send(isJson ? JSON.stringify(body) : body);
  });
}
