// Preact and htm, for all other modules. A string always becomes a text node, so it can never be markup.

import htm from "../../vendor/htm/htm.module.js";
import { useLayoutEffect, useReducer } from "../../vendor/preact/hooks.module.js";
import { h, options } from "../../vendor/preact/preact.module.js";

export * from "../../vendor/preact/hooks.module.js";
export { render } from "../../vendor/preact/preact.module.js";

export const html = htm.bind(h);

/** A browser drops the focus from a node that is moved or removed. It goes back there, or to what held it. */
export function keepingFocus(rendering) {
  const line = [];
  for (let node = document.activeElement; node && node !== document.body; node = node.parentElement)
    line.push(node);
  rendering();
  for (const node of line.filter(({ isConnected }) => isConnected)) {
    if (document.activeElement !== document.body) return;
    if (node !== line[0] && !node.hasAttribute("tabindex")) node.tabIndex = -1;
    node.focus({ preventScroll: true });
  }
}
options.debounceRendering = (rendering) => queueMicrotask(() => keepingFocus(rendering));

/** The class names that are not null or false, as one attribute. */
export const classes = (...names) => names.filter(Boolean).join(" ") || null;

/** A function that renders the component again. */
export const useRedraw = () => useReducer((turn) => turn + 1, 0)[1];

/** Renders the component again whenever the window gets that event. */
export function useRedrawOn(event) {
  const redraw = useRedraw();
  useLayoutEffect(() => {
    addEventListener(event, redraw);
    return () => removeEventListener(event, redraw);
  }, [event]);
}
