// Shows the page that the address names.

import { address, link } from "./lib/routes.js";
import { keepScroll } from "./lib/scrolling.js";
import { html, keepingFocus, render, useErrorBoundary } from "./lib/ui.js";
import { OldDataWarning, Updated } from "./parts/freshness.js";
import { Tabs } from "./parts/layout.js";
import { Empty, Failure } from "./parts/states.js";
import { PAGES } from "./views/pages.js";

const main = document.querySelector("main");

const NoPage = () =>
  html`<${Empty} title="No such page" action=${["Go to the network", link(["network"])]}>The link may be cut short.<//>`;

/** A page that fails to render says so, rather than stand still and look live. */
function Guarded({ children }) {
  const [error, retry] = useErrorBoundary((thrown) => reportError(thrown));
  return error ? html`<${Failure} error=${error} retry=${retry} />` : children;
}

function show() {
  const [name = "", ...path] = address().path;
  const { Page = NoPage, title = path[0], below = name } = PAGES.get(name) ?? {};
  const tabs = [...PAGES]
    .filter(([, page]) => page.below == null)
    .map(([other, page]) => [page.title, link([other]), other === below]);
  render(html`<${Tabs} label="Views" tabs=${tabs} />`, document.querySelector("#views"));
  render(
    html`<${OldDataWarning} /><${Guarded} key=${link([name, ...path])}><${Page} path=${path} /><//>`,
    main,
  );
  document.title = title ? `${title} · busyhour` : "busyhour";
}

addEventListener("addresschange", () => queueMicrotask(() => keepingFocus(show)));
addEventListener("hashchange", () => {
  show();
  main.focus({ preventScroll: true });
});
main.replaceChildren();
render(html`<${Updated} />`, document.querySelector("#updated"));
show();
keepScroll(main);
