// Mounts a view that builds its own nodes.

import { html, useLayoutEffect, useRef } from "../lib/ui.js";
import { abandonReads } from "./lib/api.js";
import { fill } from "./lib/dom.js";

export const legacy =
  (view) =>
  ({ path }) => {
    const node = useRef();
    useLayoutEffect(() => (fill(node.current, view(...path)), abandonReads), []);
    return html`<div class="stack" ref=${node} />`;
  };
