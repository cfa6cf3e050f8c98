"""Why an alarm or an incident ends."""

from enum import StrEnum


class ClearReason(StrEnum):
    """Why it was cleared.

    - `recovered`: traffic, or samples, came back.
    - `withdrawn`: late or corrected samples show that there was no fault.
    - `superseded`: a fault in the other direction took over.
    - `learned`: a rise or a small step became the normal level.
    - `expired`: a fall lasted for the service's `longest_fall`, and became the normal level.
    - `accepted`, `dismissed`, `operator`: an operator accepted, dismissed or cleared it.
    - `window`: a maintenance window or an event covers it.
    - `merged`: it became part of another incident, or its element part of another element.
    - `retired`, `deleted`: its element was retired, or the element or its samples were deleted.
    - `regrouped`: the group lost the cells that it was raised for.
    - `unwatched`: its metric no longer raises alarms.
    """

    RECOVERED = "recovered"
    WITHDRAWN = "withdrawn"
    SUPERSEDED = "superseded"
    LEARNED = "learned"
    EXPIRED = "expired"
    ACCEPTED = "accepted"
    DISMISSED = "dismissed"
    OPERATOR = "operator"
    WINDOW = "window"
    MERGED = "merged"
    RETIRED = "retired"
    DELETED = "deleted"
    REGROUPED = "regrouped"
    UNWATCHED = "unwatched"


NEW_NORMAL = frozenset({ClearReason.ACCEPTED, ClearReason.EXPIRED})
"""From the alarm's start on, its level is the normal one."""
NO_FAULT = NEW_NORMAL | {ClearReason.WITHDRAWN, ClearReason.DISMISSED, ClearReason.LEARNED}
"""The alarm's samples are ordinary traffic after all, which forecasts may learn."""
BY_THE_SAMPLES = frozenset({None, ClearReason.RECOVERED, ClearReason.SUPERSEDED, ClearReason.LEARNED})
"""Nothing but samples decided on the alarm, so a late or corrected one may decide otherwise."""
BY_A_VERDICT = frozenset({ClearReason.ACCEPTED, ClearReason.DISMISSED})
"""An operator judged it, which only reopening it undoes."""
