// A new page starts at its top, and Back returns to where the user was, once the page is that long again.

const NOTE_AFTER_MS = 150;

export function keepScroll(content) {
  let wanted = null;
  let timer;

  function approach() {
    if (wanted === null) return;
    scrollTo(0, wanted);
    if (Math.abs(scrollY - wanted) < 2) wanted = null;
  }

  function arrive() {
    clearTimeout(timer);
    wanted = history.state?.scrollY ?? 0;
    approach();
  }

  function note() {
    if (wanted === null && scrollY !== (history.state?.scrollY ?? 0)) history.replaceState({ scrollY }, "");
  }

  history.scrollRestoration = "manual";
  new ResizeObserver(approach).observe(content);
  addEventListener("hashchange", arrive);
  addEventListener("scroll", () => (clearTimeout(timer), (timer = setTimeout(note, NOTE_AFTER_MS))));
  addEventListener("click", note, { capture: true });
  for (const move of ["wheel", "pointerdown", "keydown"])
    addEventListener(move, () => (wanted = null), { passive: true });
  arrive();
}
