// The fields that a change touches, with their old and new values.

import { div, muted } from "../lib/dom.js";

const shown = (value) => (typeof value === "object" ? JSON.stringify(value) : String(value));

export const fieldChanges = ({ fields }) =>
  div(
    "row",
    fields
      .filter(({ field }) => field !== "channel_history")
      .map(({ field, old, new: now }) =>
        div(
          null,
          muted(`${field} `),
          old == null ? null : `${shown(old)} → `,
          now == null ? "unset" : shown(now),
        ),
      ),
  );
