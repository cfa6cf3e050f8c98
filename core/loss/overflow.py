"""Overflow traffic, which comes in bursts too fast for a slowly varying rate to describe.

Its peakedness z is the variance over the mean of the channels that it would hold if none were lacking.
Wilkinson's equivalent random method finds the one Poisson load and group whose overflow has the same
mean and peakedness, and adds the channels to that group.
"""

import numpy as np
from numpy.typing import ArrayLike

from busyhour.core.arrays import Floats, Ints
from busyhour.core.loss.erlang_b import ample_channels, erlang_b, idle_channels
from busyhour.core.loss.solving import TOLERANCE, fewest, floats, root

_LEAST_ERLANG = 1e-30
"""Smaller loads are taken as this, which keeps the equivalent group finite."""


def overflow_peakedness(channels: ArrayLike, offered_erlang: ArrayLike) -> Floats:
    """The peakedness of what a group loses, by Riordan's formula: 1 - m + A / (n + 1 - A + m), m = A·B."""
    n, load = floats(channels, offered_erlang)
    peakedness: Floats = np.maximum(1 - load * erlang_b(n, load) + load / (1 + idle_channels(n, load)), 1)
    return peakedness


def wilkinson(channels: ArrayLike, offered_erlang: ArrayLike, peakedness: ArrayLike) -> Floats:
    """The share of peaked traffic that is lost; exact for the overflow of a single group.

    >>> wilkinson(18, 10, [1, 2]).round(4).tolist()
    [0.0071, 0.0385]
    """
    n, mean, z = floats(channels, offered_erlang, peakedness)
    return np.where(mean > 0, _further_loss(n, *_equivalent_group(mean, z)), 0.0)


def channels_for_overflow(offered_erlang: ArrayLike, target_loss: ArrayLike, peakedness: ArrayLike) -> Ints:
    """The fewest channels that lose no more than the target."""
    mean, target, z = floats(offered_erlang, target_loss, peakedness)
    first, load = _equivalent_group(mean, z)
    ample = np.where(mean > 0, ample_channels(load, target * erlang_b(first, load)) - first, 0)
    return fewest(lambda n: _further_loss(n, first, load) <= target * TOLERANCE, 0, ample)


def offered_for_overflow(channels: ArrayLike, target_loss: ArrayLike, peakedness: ArrayLike) -> Floats:
    """The load at which the channels lose just the target; zero if even the rarest bursts lose more."""
    n, target, z = floats(channels, target_loss, peakedness)
    # Far below a burst's size the loss no longer falls with the load.
    least = np.log(np.maximum((z - 1) / 100, _LEAST_ERLANG))
    log_load = root(
        lambda log_load, n, target, z: np.log(wilkinson(n, np.exp(log_load), z) / target + 1e-300),
        least,
        np.log(np.maximum(n / (1 - target), 1)),
        n,
        target,
        z,
    )
    return np.where(log_load > least, np.exp(log_load), 0.0)


def _further_loss(n: Floats | Ints, first: Floats, load: Floats) -> Floats:
    loss: Floats = np.minimum(erlang_b(first + n, load) / erlang_b(first, load), 1)
    return loss


def _equivalent_group(offered_erlang: Floats, z: Floats) -> tuple[Floats, Floats]:
    """The channels and the load whose overflow has this mean and peakedness."""
    mean = np.maximum(offered_erlang, _LEAST_ERLANG)

    def channels(load: Floats, mean: Floats, z: Floats) -> Floats:
        """Riordan's formula solved for n."""
        return np.maximum(load - mean - 1 + load / (mean + (z - 1)), 0)

    load = root(
        lambda load, mean, z: np.log(mean / (load * erlang_b(channels(load, mean, z), load) + 1e-200)),
        (mean + 1) * (mean + (z - 1)) / (mean + z),
        2 * mean * z + 500 * z * (z - 1),
        mean,
        z,
    )
    return channels(load, mean, z), load
