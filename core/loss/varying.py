"""The loss under a load that varies slowly enough for Erlang's formula to hold at every moment."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from busyhour.core.arrays import Floats, Ints
from busyhour.core.loss.erlang_b import ample_channels, erlang_b
from busyhour.core.loss.solving import TOLERANCE, fewest

_LONGEST_CLIMB = 400
"""Up to this many steps of Erlang's recursion cost less than a bisection does."""


@dataclass(frozen=True)
class VaryingLoad:
    """The levels that a load takes, along the last axis, and the share of time spent at each.

    >>> VaryingLoad(np.array([5.0, 15.0]), np.array([0.5, 0.5])).loss(18).round(4).item()
    0.0646
    """

    offered_erlang: Floats
    time_share: Floats

    @property
    def mean_erlang(self) -> Floats:
        return np.asarray(self.offered_erlang @ self.time_share)

    def loss(self, channels: ArrayLike) -> Floats:
        """The share of calls lost, ∫A·B(n, A) / ∫A: the high levels count more, having more calls."""
        lost = self.offered_erlang * erlang_b(np.asarray(channels)[..., None], self.offered_erlang)
        return np.asarray(np.minimum(lost @ self.time_share / np.maximum(self.mean_erlang, 1e-300), 1))

    def channels_for(self, target_loss: float) -> Ints:
        """The fewest channels that lose no more than the target."""
        target = target_loss * TOLERANCE
        low = np.floor(self.mean_erlang * (1 - target))
        high = ample_channels(self.offered_erlang.max(axis=-1), target_loss)
        if np.max(high - low) > _LONGEST_CLIMB:
            return fewest(lambda n: self.loss(n) <= target, low, high)

        load, allowed_erlang = self.offered_erlang, target * self.mean_erlang
        required, channels = np.array(low, np.int64), np.asarray(low)[..., None]
        lost = load * erlang_b(channels, load)
        while (short := lost @ self.time_share > allowed_erlang).any():
            required += short
            channels = channels + 1
            lost *= load / (channels + lost)
        return required
