// Following a job that the API runs.

import { request } from "./api.js";

const POLL_MS = 700;

/** Resolves to the job once it has ended. `onprogress` gets it each time that it is read. */
export async function finished(job, { onprogress, signal } = {}) {
  for (;;) {
    onprogress?.(job);
    if (job.finished_at) return job;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    job = await request("GET", `jobs/${job.id}`, { signal });
  }
}
