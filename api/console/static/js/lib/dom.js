// Building the page. A string always becomes a text node, so users' text can never be markup.

/** An element. `on…` attributes are listeners, `style` is an object, and null or false leaves one out. */
export function h(tag, attributes, ...children) {
  const node = document.createElement(tag);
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
  node.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

export const div = (classes, ...children) => h("div", { class: classes }, children);
export const small = (...children) => h("small", null, children);
export const muted = (...children) => h("span", { class: "muted" }, children);
export const button = (label, onclick, classes) =>
  h("button", { type: "button", class: classes, onclick }, label);
