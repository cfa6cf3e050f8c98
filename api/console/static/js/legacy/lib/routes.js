// Addresses such as `#/elements/a%2Fb/model?metric=calls`. All that a view shows is in its address.

/** The decoded segments of the path, and the parameters. */
export function address() {
  const [path, ...query] = location.hash.replace(/^#\/?/, "").split("?");
  const params = Object.fromEntries(new URLSearchParams(query.join("?")));
  try {
    return { path: path.split("/").filter(Boolean).map(decodeURIComponent), params };
  } catch {
    return { path: [path], params };
  }
}

/** `?a=1&b=2`, without the parameters that are null or empty. */
export function queryString(params = {}) {
  const given = Object.entries(params).filter(([, value]) => value != null && value !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

export const link = (path, params) => `#/${path.map(encodeURIComponent).join("/")}${queryString(params)}`;

export function elementLink(id, { tab, metric, ...params } = {}) {
  return link(["elements", id, ...(tab ? [tab] : [])], {
    metric: metric === "traffic" ? null : metric,
    ...params,
  });
}

/** Notes a choice in the address, without showing the view anew. */
export function remember(changes) {
  const { path, params } = address();
  history.replaceState(null, "", link(path, { ...params, ...changes }));
}
