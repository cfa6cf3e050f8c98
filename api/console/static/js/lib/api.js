// Calling the API. Paths are relative, since the service may sit behind a prefix.

import { askForKey, currentKey } from "./key.js";
import { queryString } from "./routes.js";

/** A problem document, or a failure to get any reply (status 0). */
export class Problem extends Error {
  constructor(status, { detail, option, candidates } = {}) {
    super(detail ?? (status ? `The service answered with status ${status}` : "The service can't be reached"));
    Object.assign(this, { status, option, candidates });
  }

  /** Whether the same request would get the same answer again. */
  get isFinal() {
    return this.status === 404 || this.status === 422;
  }
}

export const post = (path, body, options) => request("POST", path, { body, ...options });
export const patch = (path, body, options) => request("PATCH", path, { body, ...options });
export const elementPath = (id, ...rest) => ["elements", encodeURIComponent(id), ...rest].join("/");

/**
 * Resolves to the reply's JSON, or with `asFile` to a blob. `body` is a file or goes as JSON, and
 * `onprogress` gets the share of it that has been sent. `etag` is sent as If-Match. After an abort
 * through `signal`, the promise never settles.
 */
export async function request(method, path, { query, ...options } = {}) {
  for (;;) {
    const key = currentKey();
    const { status, response } = await exchange(method, `v1/${path}${queryString(query)}`, key, options);
    // A proxy's own page comes with a 200 too, but is no JSON.
    if (status === 200 && response === null) throw new Problem(0);
    if (status >= 200 && status < 300) return response;
    const hasNewKey = status === 401 && (key !== currentKey() || (await askForKey()));
    if (!hasNewKey) throw new Problem(status, await problemIn(response));
  }
}

const problemIn = (response) =>
  response instanceof Blob ? new Response(response).json().catch(() => ({})) : (response ?? {});

// Unlike fetch, XMLHttpRequest tells how far an upload has come.
function exchange(method, url, key, { body, etag, headers, onprogress, asFile, signal }) {
  return new Promise((resolve) => {
    if (signal?.aborted) return;
    const call = new XMLHttpRequest();
    const isJson = body !== undefined && !(body instanceof Blob);
    call.open(method, url);
    call.responseType = asFile ? "blob" : "json";
    const sent = {
      Authorization: key && `Bearer ${key}`,
      "Content-Type": isJson && "application/json",
      "If-Match": etag,
      ...headers,
    };
    for (const [name, value] of Object.entries(sent)) if (value) call.setRequestHeader(name, value);
    if (onprogress) call.upload.onprogress = ({ loaded, total }) => onprogress(loaded / total);
    signal?.addEventListener("abort", () => call.abort());
    call.onload = call.onerror = () => resolve(call);
    call.send(isJson ? JSON.stringify(body) : body);
  });
}
