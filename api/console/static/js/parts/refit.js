// Starting a refit job, and following it.

import { post } from "../lib/api.js";
import { useAction } from "../lib/data.js";
import { number } from "../lib/format.js";
import { finished } from "../lib/jobs.js";
import { html, useEffect, useMemo, useState } from "../lib/ui.js";
import { Button } from "./controls.js";
import { Failure } from "./states.js";

/** Refits the part of the network that `under` and `tag` name. The page is renewed afterwards. */
export function Refit({ under, tag }) {
  const { run, isBusy, error } = useAction();
  const [job, setJob] = useState(null);
  const leaving = useMemo(() => new AbortController(), []);
  useEffect(() => () => leaving.abort(), []);

  async function refit() {
    setJob(null);
    const started = await post("jobs", { kind: "refit", under: under || null, tag: tag || null });
    await finished(started, { onprogress: setJob, signal: leaving.signal });
  }

  return html`
    <div class="row">
      <small role="status">${job && outcome(job)}</small>
      <${Button} class="small" isBusy=${isBusy} onClick=${() => run(refit)}>Refit now<//>
      <${Failure} error=${error} />
    </div>
  `;
}

function outcome({ state, finished_at: end, error, done, total, failed }) {
  if (end && state !== "succeeded")
    return `The refit ${state === "failed" ? "" : "was "}${state}. ${error ?? ""}`;
  return `${number(done)} of ${number(total)} series${failed > 0 ? `, ${number(failed)} failed` : ""}`;
}
