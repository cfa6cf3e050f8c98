// Starting a refit job, and following it.

import { get, post } from "../lib/api.js";
import { button, div, fill, h, small } from "../lib/dom.js";
import { number } from "../lib/format.js";
import { failure } from "./states.js";

const POLL_MS = 700;

/** A button that turns into the job's progress. `part()` gives its `under` and `tag`. */
export function refitButton(part, ondone) {
  const node = div(null, button("Refit now", run, "small"));

  async function run() {
    try {
      fill(node, h("progress", { "aria-label": "Refit" }));
      let job = await post("jobs", { kind: "refit", ...part() });
      while (!job.finished_at && node.isConnected) {
        fill(node, h("progress", { "aria-label": "Refit", value: job.done, max: job.total }), tally(job));
        await new Promise((resolve) => setTimeout(resolve, POLL_MS));
        job = await get(`jobs/${job.id}`);
      }
      fill(
        node,
        job.state === "succeeded" ? tally(job) : small(`The refit was ${job.state}. ${job.error ?? ""}`),
      );
      if (job.state === "succeeded") ondone();
    } catch (error) {
      fill(node, failure(error, run));
    }
  }

  return node;
}

const tally = ({ done, total, failed }) =>
  small(`${number(done)} of ${number(total)} series`, failed > 0 && `, ${number(failed)} failed`);
