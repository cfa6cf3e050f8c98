"""What a backfill leaves for its last step, when it holds the locks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from busyhour.api.ingest.parts import Part
from busyhour.core.arrays import Bools, Ints

_VALUES_AT_ONCE = 600_000


@dataclass(frozen=True, eq=False)
class Remainder:
    """A part's recent samples. The arrays run parallel to its series."""

    recent: Part
    is_new: Bools
    has_changed: Bools
    first_slot: Ints


def batched(remainders: Iterable[Remainder]) -> Iterator[Remainder]:
    """Those of a metric are joined, since each costs several queries however few samples it has."""
    waiting: dict[str, list[Remainder]] = defaultdict(list)
    values = 0
    for remainder in remainders:
        part = remainder.recent
        if values + part.value.size > _VALUES_AT_ONCE:
            yield from map(_joined, waiting.values())
            waiting, values = defaultdict(list), 0
        waiting[part.metric].append(remainder)
        values += part.value.size
    yield from map(_joined, waiting.values())


def _joined(remainders: Sequence[Remainder]) -> Remainder:
    parts = [own.recent for own in remainders]
    offsets = np.cumsum([0, *(len(part.series) for part in parts[:-1])])
    recent = Part(
        parts[0].metric,
        np.concatenate([part.members for part in parts]),
        [own for part in parts for own in part.series],
        np.concatenate([part.owner + offset for part, offset in zip(parts, offsets, strict=True)]),
        np.concatenate([part.slot for part in parts]),
        np.concatenate([part.value for part in parts]),
        [edge for part in parts for edge in part.edges],
    )
    return Remainder(
        recent,
        np.concatenate([own.is_new for own in remainders]),
        np.concatenate([own.has_changed for own in remainders]),
        np.concatenate([own.first_slot for own in remainders]),
    )
