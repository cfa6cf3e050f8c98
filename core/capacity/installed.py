"""A voice cell's channels, and how many to add or to free."""

from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from busyhour.core.arrays import Floats, Ints
from busyhour.core.capacity.sizing import expected_loss, required_channels
from busyhour.core.loss.intensity import MAX_ERLANG

OVER_BUILT_USE = 2 / 3
"""A cell that needs no more than this share of what it has is over-built."""


class Installed(NamedTuple):
    channels: int
    target_loss: float
    variation: float
    """The relative variance of the busy hour's load about what is expected."""
    channels_per_trx: tuple[int, ...]
    steps: tuple[tuple[int, int], ...] = ()
    """Each later change: its time, and the channels that there are then in all."""
    on_order: int = 0
    """The channels that orders add."""
    for_events: int = 0
    """What the events that recur need. So many are never freed."""

    @property
    def planned(self) -> int:
        """The channels after all those changes. Advice is to add to these, or to free some of them."""
        return self.steps[-1][1] if self.steps else self.channels

    def required(self, loads: Floats) -> Ints:
        return required_channels(np.minimum(loads, 10 * MAX_ERLANG), self.target_loss, self.variation)

    def loss(self, loads: Floats) -> Floats:
        return expected_loss(self.channels, loads, self.variation)

    def transceivers(self, channels: int) -> int | None:
        """The fewest that give these channels, or None if the table doesn't reach them.

        >>> Installed(30, 0.01, 0, (7, 14, 22, 30)).transceivers(15)
        3
        """
        if not self.channels_per_trx or channels > self.channels_per_trx[-1]:
            return None
        return bisect_left((0, *self.channels_per_trx), channels)

    @property
    def most_if_over_built(self) -> int:
        """A cell that needs no more channels can give up a transceiver or, without their table, a third."""
        most = int(OVER_BUILT_USE * self.planned)
        if count := self.transceivers(self.planned):
            most = self.channels_per_trx[count - 2] if count > 1 else -1
        return most if self.for_events <= most and self.planned <= self.channels else -1

    def change(self, required: int) -> tuple[int, int | None]:
        """The channels and the transceivers to add or, if negative, to free."""
        return self.changes([required])[0]

    def changes(self, requirements: Iterable[int]) -> list[tuple[int, int | None]]:
        channels, spare_from, now = self.planned, self.most_if_over_built, self.transceivers(self.planned)
        goals = [
            max(required, self.for_events) if required <= spare_from else max(required, channels)
            for required in requirements
        ]
        if now is None:
            return [(goal - channels, None) for goal in goals]
        counts = {goal: self.transceivers(max(goal, 1)) for goal in set(goals)}
        return [(goal - channels, None if (then := counts[goal]) is None else then - now) for goal in goals]
