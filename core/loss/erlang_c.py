"""Erlang's delay formula: callers who find every channel busy queue in order, and never give up."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.loss.erlang_b import ample_channels, erlang_b
from busyhour.core.loss.solving import TOLERANCE, fewest, floats, root


def erlang_c(channels: ArrayLike, offered_erlang: ArrayLike) -> Floats:
    """The share of calls that wait: nB / (n - A + AB), or 1 where the queue grows without end.

    >>> erlang_c([500, 14], [487, 15.9]).round(10).tolist()
    [0.4464745453, 1.0]
    """
    n, load = floats(channels, offered_erlang)
    loss = erlang_b(n, load)
    return np.divide(n * loss, n - load + load * loss, out=np.where(load > 0, 1.0, 0.0), where=load < n)


def is_stable(channels: ArrayLike, offered_erlang: ArrayLike) -> Bools:
    n, load = floats(channels, offered_erlang)
    return np.asarray((load < n) | (load == 0))


def mean_wait(channels: ArrayLike, offered_erlang: ArrayLike) -> Floats:
    """The mean wait of all calls in holding times, C / (n - A); infinite where the queue is unstable."""
    n, load = floats(channels, offered_erlang)
    return np.divide(erlang_c(n, load), n - load, out=np.where(load > 0, np.inf, 0.0), where=load < n)


def late_share(channels: ArrayLike, offered_erlang: ArrayLike, wait: ArrayLike) -> Floats:
    """The share of calls that wait more than `wait` holding times: C e^(-(n - A) wait)."""
    n, load, wait = floats(channels, offered_erlang, wait)
    return erlang_c(n, load) * np.exp(-np.maximum(n - load, 0) * wait)


@dataclass(frozen=True)
class DelayTarget:
    """A limit on the mean wait, or on the share of calls that wait more than `wait`. Times are holding times.

    >>> DelayTarget("late_share", 0.2, wait=20 / 180).channels_for(10).item()
    14
    """

    measure: Literal["late_share", "mean_wait"]
    limit: ArrayLike
    wait: ArrayLike = 0.0

    def channels_for(self, offered_erlang: ArrayLike) -> Ints:
        """The fewest channels that meet the target."""
        load, limit, wait = floats(offered_erlang, self.limit, self.wait)
        # With a channel to spare the mean wait is at most C, and C at most B(1 + A).
        ample = ample_channels(load, np.minimum(limit, 0.5) / (1 + load)) + 1
        return fewest(
            lambda n: is_stable(n, load) & (self._measured(n, load, wait) <= limit * TOLERANCE), load, ample
        )

    def offered_for(self, channels: ArrayLike) -> Floats:
        """The load at which the channels just meet the target."""
        return root(
            lambda load, n, limit, wait: self._measured(n, load, wait) - limit,
            0,
            np.nextafter(np.asarray(channels, float), 0),
            channels,
            self.limit,
            self.wait,
        )

    def _measured(self, n: ArrayLike, load: Floats, wait: Floats) -> Floats:
        return mean_wait(n, load) if self.measure == "mean_wait" else late_share(n, load, wait)
