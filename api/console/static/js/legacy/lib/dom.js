// Building the page. A string always becomes a text node, so users' text can never be markup.

/** An element. `on…` attributes are listeners, `style` is an object, and null or false leaves one out. */
export const h = (tag, attributes, ...children) => built(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) =>
  built(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function built(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (value == null || value === false) continue;
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (name === "style") Object.entries(value).forEach((entry) => node.style.setProperty(...entry));
    else node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

/** Replaces a node's children. Lists are flattened; null and false are skipped. */
export function fill(node, ...children) {
  node.replaceChildren();
  for (const child of children.flat(Infinity)) if (child != null && child !== false) node.append(child);
  return node;
}

export const div = (classes, ...children) => h("div", { class: classes }, children);
export const small = (...children) => h("small", null, children);
export const muted = (...children) => h("span", { class: "muted" }, children);
export const button = (label, onclick, classes) =>
  h("button", { type: "button", class: classes, onclick }, label);
