"""How a server shares its time and memory between requests, so that live samples come first.

Each request waits for a turn in the lane of its kind. A use case then calls `reserve` before it makes a large
array, and `give_way` now and then in a long loop. Outside a request, as in a job, nothing waits.
"""

from busyhour.api.workload.lanes import Lane
from busyhour.api.workload.work import (
    MAX_REQUEST_BYTES,
    CallerLeftError,
    Work,
    Workload,
    allow_requests_of,
    count_as_backfill,
    current_work,
    drop_if_abandoned,
    give_way,
    in_turn,
    reserve,
)

__all__ = [
    "MAX_REQUEST_BYTES",
    "CallerLeftError",
    "Lane",
    "Work",
    "Workload",
    "allow_requests_of",
    "count_as_backfill",
    "current_work",
    "drop_if_abandoned",
    "give_way",
    "in_turn",
    "reserve",
]
