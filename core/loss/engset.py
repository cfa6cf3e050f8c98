"""Engset's loss formula, for so few sources that each call in progress lowers the arrival rate.

Offered traffic is that of all attempts, so carried = offered × (1 - loss) as in Erlang B. A source
then offers β = A / (N - carried) while idle. The loss is the share of calls blocked, which is less
than the share of time that all channels are busy.
"""

import numpy as np
from numpy.typing import ArrayLike

from busyhour.core.arrays import Floats, Ints
from busyhour.core.errors import InvalidInputError
from busyhour.core.loss.erlang_b import ample_channels
from busyhour.core.loss.solving import TOLERANCE, fewest, floats, root


def engset(channels: ArrayLike, offered_erlang: ArrayLike, sources: ArrayLike) -> Floats:
    """The share of calls lost.

    >>> engset(1, 1, 2).round(6).item()
    0.414214
    """
    n, load, population = _checked(channels, offered_erlang, sources)
    least = np.maximum(1 - n / np.maximum(load, 1e-300), 0)
    most = _loss_given(least, n, load, population)  # the more loss is assumed, the less follows
    least = np.maximum(least, _loss_given(most, n, load, population))
    loss = root(lambda loss, *given: loss - _loss_given(loss, *given), least, most, n, load, population)
    return np.where((load > 0) & (n < population), loss, 0.0)


def channels_for_engset(offered_erlang: ArrayLike, target_loss: ArrayLike, sources: ArrayLike) -> Ints:
    """The fewest channels that lose no more than the target."""
    target, load, population = _checked(target_loss, offered_erlang, sources)
    return fewest(
        lambda n: (
            (load == 0) | (_loss_given(target, n.astype(float), load, population) <= target * TOLERANCE)
        ),
        0,
        np.minimum(ample_channels(load, target), population),
    )


def offered_for_engset(channels: ArrayLike, target_loss: ArrayLike, sources: ArrayLike) -> Floats:
    """The load at which the channels lose just the target."""
    n, target, population = floats(channels, target_loss, sources)
    if (lossless := n >= population).any():
        raise InvalidInputError(
            f"{n[lossless][0]:g} channels lose nothing from {population[lossless][0]:g} sources at any "
            "load; give fewer channels than sources"
        )
    load = root(
        lambda load, n, target, population: _loss_given(target, n, load, population) - target,
        0,
        n / (1 - target),
        n,
        target,
        population,
    )
    if (beyond := load > population).any():
        raise InvalidInputError(
            f"{n[beyond][0]:g} channels lose less than {target[beyond][0]:g} even if all "
            f"{population[beyond][0]:g} sources offer an Erlang each; give a lower target_loss"
        )
    return load


def _checked(other: ArrayLike, offered_erlang: ArrayLike, sources: ArrayLike) -> tuple[Floats, ...]:
    other, load, population = floats(other, offered_erlang, sources)
    if (excess := load > population).any():
        raise InvalidInputError(
            f"offered_erlang {load[excess][0]:g} is more than {population[excess][0]:g} sources can hold; "
            "give at most one Erlang a source"
        )
    return other, load, population


def _loss_given(assumed: Floats, n: Floats, load: Floats, population: Floats) -> Floats:
    """The loss at the β that an assumed loss implies: a binomial on N - 1 sources, cut off at n."""
    from scipy.stats import binom  # slow to load, and only this model needs it

    assumed, n, load, population = floats(assumed, n, load, population)
    busy = np.clip(load / (population + load * assumed), 1e-100, 1)  # β / (1 + β)
    within = np.asarray(binom.cdf(n, population - 1, busy))
    loss = np.array(binom.pmf(n, population - 1, busy) / np.maximum(within, 1e-300))
    if (overload := within < 1e-200).any():
        busy = np.asarray(busy)[overload]
        loss[overload] = _loss_in_overload(n[overload], population[overload], (1 - busy) / busy)
    return loss


def _loss_in_overload(n: Floats, population: Floats, per_beta: Floats) -> Floats:
    """Where the binomial underflows, its terms shrink fast from n down, so sum them relative to the top."""
    term, total, k = np.ones_like(n), np.ones_like(n), 0
    while term.max() > 1e-17:
        term = term * per_beta * np.maximum(n - k, 0) / (population - n + k)
        total, k = total + term, k + 1
    return 1 / total
