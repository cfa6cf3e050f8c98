// Addresses such as `#/elements/a%2Fb/model?metric=calls`. All that a view shows is in its address.

/** The decoded segments of the path, and the parameters. The page is rendered again when they change. */
export function address() {
  const [path, ...query] = location.hash.replace(/^#\/?/, "").split("?");
  const params = Object.fromEntries(new URLSearchParams(query.join("?")));
  try {
    return { path: path.split("/").filter(Boolean).map(decodeURIComponent), params };
  } catch {
    return { path: [path], params };
  }
}

const encoded = (pairs) => (pairs.length ? `?${new URLSearchParams(pairs)}` : "");

/** `?a=1&b=2`, without the parameters that are null or empty. A list repeats its name. */
export function queryString(params = {}) {
  const pairs = Object.entries(params).flatMap(([name, values]) => [values].flat().map((one) => [name, one]));
  return encoded(pairs.filter(([, value]) => value != null && value !== ""));
}

export const link = (path, params) => `#/${path.map(encodeURIComponent).join("/")}${queryString(params)}`;

export function elementLink(id, { tab, metric, ...params } = {}) {
  return link(["elements", id, ...(tab ? [tab] : [])], {
    metric: metric === "traffic" ? null : metric,
    ...params,
  });
}

/** Changes parameters of the address, without a new step for Back. Null removes one. */
export function remember(changes) {
  const { path, params } = address();
  const kept = Object.entries({ ...params, ...changes }).filter(([, value]) => value != null);
  history.replaceState(history.state, "", link(path) + encoded(kept));
  dispatchEvent(new Event("addresschange"));
}

/** The texts that one parameter holds, such as the ids of the open branches. */
export const listIn = (name) => address().params[name]?.split("\n") ?? [];
export const rememberList = (name, texts) => remember({ [name]: texts.join("\n") || null });
