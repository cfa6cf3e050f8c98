// The data layer. Every view reads and acts through these hooks, which keep what it shows up to date.

import { Problem, request } from "./api.js";
import { useLayoutEffect, useMemo, useRedraw, useRedrawOn, useRef, useState } from "./ui.js";

const RENEW_MS = 15_000;
/** A renewal that takes this much longer than the last one marks the data as old. */
const LATE_MS = 8_000;
/** One that takes this much longer is given up for a new one. */
const LOST_MS = 40_000;
/** How long an action stays busy for the page to show its result. */
const SETTLE_MS = 2_000;

const reads = new Set();

/** What one part of the page asks of the API, and the last answer to it. */
class Read {
  /** `{question, data, error, at, tookMs}`. With both data and an error, the data are old. */
  answer = {};
  pending = null;

  constructor(redraw) {
    this.redraw = redraw;
  }

  /** Supersedes the request that is under way, whose reply then never arrives. */
  async start() {
    this.stop();
    if (!this.load) return;
    const { question } = this;
    const last = this.answer.question === question ? this.answer : { question };
    const pending = (this.pending = { since: Date.now(), control: new AbortController() });
    const { signal } = pending.control;
    if (last.at) {
      const error = new Problem(0, { detail: "The service is not answering" });
      pending.timer = setTimeout(() => this.show({ ...last, error }), LATE_MS + last.tookMs);
    }
    let answer;
    try {
      const data = await this.load((path, query) => request("GET", path, { query, signal }), signal);
      // Equal data stay the same object, so that nothing is worked out or drawn again.
      const isSame = last.at && JSON.stringify(data) === JSON.stringify(last.data);
      answer = {
        question,
        data: isSame ? last.data : data,
        at: Date.now(),
        tookMs: Date.now() - pending.since,
      };
    } catch (error) {
      if (!(error instanceof Problem)) reportError(error);
      answer = error.isFinal ? { question, error } : { ...last, error };
    }
    if (this.pending !== pending) return;
    clearTimeout(pending.timer);
    this.pending = null;
    this.show(answer);
  }

  stop() {
    clearTimeout(this.pending?.timer);
    this.pending?.control.abort();
    this.pending = null;
  }

  show(answer) {
    this.answer = answer;
    this.redraw();
    dispatchEvent(new Event("datachange"));
  }

  get isDue() {
    const { error, at, tookMs = 0 } = this.answer;
    if (this.pending) return Date.now() - this.pending.since > (at ? 1 : 3) * LOST_MS + tookMs;
    if (error?.status === 401) return false;
    return this.isLive || (Boolean(error) && !error.isFinal && !this.isManual);
  }
}

/**
 * What `load(get, signal)` resolves to, which must be plain JSON. With a null `load`, nothing is asked.
 *
 * It is loaded when `inputs` change, and renewed every few seconds and after each action. What is costly
 * takes a `version` instead, and is renewed when that changes. `isManual` is never sent again unasked.
 *
 * The result is `{data, error, isLoading, reload}`. While other inputs load, `data` is still that of the
 * former ones. If they fail, it is gone. If only a renewal fails, it stays beside the error.
 */
export function useData(load, inputs, { version, isManual = false } = {}) {
  const redraw = useRedraw();
  const read = useMemo(() => new Read(redraw), []);
  const question = load ? JSON.stringify(inputs) : null;
  Object.assign(read, { load, question, isManual, isLive: version === undefined && !isManual });
  useLayoutEffect(() => {
    if (load) reads.add(read);
    else read.answer = {};
    read.start();
    return () => {
      read.stop();
      reads.delete(read);
      dispatchEvent(new Event("datachange"));
    };
  }, [question, version]);
  if (!load) return { isLoading: false };
  const { data, error, question: answered } = read.answer;
  const isLoading = answered !== question;
  return { data, error: isLoading ? undefined : error, isLoading, reload: () => read.start() };
}

/** The reply to one GET, as `useData` gives it. With a null `path`, nothing is asked. */
export const useGet = (path, query, options) =>
  useData(path && ((get) => get(path, query)), [path, query], options);

/** A `version` that changes every so many minutes. */
export const everyMinutes = (minutes) => Math.floor(Date.now() / (minutes * 60_000));

/** Renews all that is live, and all that has failed. */
export const renew = () =>
  Promise.all(
    [...reads]
      .filter((read) => read.isLive || (read.answer.error && !read.isManual))
      .map((read) => read.start()),
  );

function renewWhatIsDue() {
  if (!document.hidden) for (const read of reads) if (read.isDue) read.start();
}
setInterval(renewWhatIsDue, RENEW_MS);
document.addEventListener("visibilitychange", renewWhatIsDue);
addEventListener("online", renewWhatIsDue);

/** When the oldest live data on the page were read, and the error if some could not be renewed. */
export function useFreshness() {
  useRedrawOn("datachange");
  const shown = [...reads].filter(({ isLive, answer }) => answer.at && (isLive || answer.error));
  const answers = shown.map(({ answer }) => answer).sort((a, b) => a.at - b.at);
  return answers.find(({ error }) => error) ?? answers[0] ?? {};
}

/**
 * Something that the user does: `{run, isBusy, error, clear}`. `run(work)` does nothing while an earlier one
 * is under way. It resolves to the work's result, or to undefined if that failed, once the page is renewed.
 */
export function useAction({ renews = true } = {}) {
  const [state, setState] = useState({ isBusy: false });
  const isRunning = useRef(false);

  async function run(work) {
    if (isRunning.current) return undefined;
    isRunning.current = true;
    setState({ isBusy: true });
    let result, error;
    try {
      result = await work();
    } catch (failure) {
      if (!(failure instanceof Problem)) reportError(failure);
      error = failure;
    }
    // Also after a failure: a 412 means that the page is behind, and a lost reply may have taken effect.
    if (renews) await Promise.race([renew(), new Promise((resolve) => setTimeout(resolve, SETTLE_MS))]);
    isRunning.current = false;
    setState({ isBusy: false, error });
    return result;
  }

  return { ...state, run, clear: () => setState(({ isBusy }) => ({ isBusy })) };
}
