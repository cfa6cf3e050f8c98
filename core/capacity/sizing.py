"""Channels for a busy hour whose load varies about what is expected.

The load A is gamma distributed, and n channels lose E[A B(n, A)] / E[A], with B Erlang's formula.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from busyhour.core.arrays import Floats, Ints
from busyhour.core.loss.erlang_b import erlang_b, offered_for
from busyhour.core.loss.varying import VaryingLoad

_NORMAL_NODES = np.arange(-3.6, 5, 0.4)
_NORMAL_WEIGHTS = np.exp(-(_NORMAL_NODES**2) / 2) / np.exp(-(_NORMAL_NODES**2) / 2).sum()
_TABLE_ROWS, _MOST_TABLES = 64, 8


def rounded_variation(variation: float) -> float:
    """To half a percent of the load, which is well within its error, so that like cells share a table."""
    return (round(200 * math.sqrt(variation)) / 200) ** 2


def _gamma_load(mean_erlang: ArrayLike, variation: float) -> VaryingLoad:
    """Loads with these means and this squared coefficient of variation."""
    return VaryingLoad(np.asarray(mean_erlang)[..., None] * _gamma_levels(variation), _NORMAL_WEIGHTS)


def expected_loss(channels: int | Ints, mean_erlang: Floats, variation: float) -> Floats:
    levels = _gamma_levels(variation)
    return np.asarray(
        np.minimum(erlang_b(channels, mean_erlang[:, None] * levels) @ (levels * _NORMAL_WEIGHTS), 1)
    )


def capacity_erlang(channels: int, target_loss: float, variation: float) -> float:
    """The expected load at which the channels lose just the target.

    >>> round(capacity_erlang(30, 0.02, 0), 2), round(capacity_erlang(30, 0.02, 0.01), 2)
    (21.93, 21.17)
    """
    page, row = divmod(channels, _TABLE_ROWS)
    if page < _MOST_TABLES:
        return float(_table(page, target_loss, variation)[row])
    return float(_capacities(np.array([channels]), target_loss, variation)[0])


def required_channels(mean_erlang: Floats, target_loss: float, variation: float) -> Ints:
    """The fewest whose capacity reaches each load."""
    heaviest = mean_erlang.max()
    for page in range(_MOST_TABLES if heaviest < _MOST_TABLES * _TABLE_ROWS else 0):
        if (table := _table_up_to(page, target_loss, variation))[-1] >= heaviest:
            return table.searchsorted(mean_erlang)
    return _gamma_load(mean_erlang, variation).channels_for(target_loss)


@lru_cache(maxsize=1024)
def _gamma_levels(variation: float) -> Floats:
    """With a mean of 1, as cubes of a normal variable (Wilson–Hilferty)."""
    ninth = min(variation, 8) / 9
    cubes = np.maximum(1 - ninth + ninth**0.5 * _NORMAL_NODES, 1e-6) ** 3
    return np.asarray(cubes / (cubes @ _NORMAL_WEIGHTS))


@lru_cache(maxsize=4096)
def _table(page: int, target_loss: float, variation: float) -> Floats:
    return _capacities(page * _TABLE_ROWS + np.arange(_TABLE_ROWS), target_loss, variation)


@lru_cache(maxsize=1024)
def _table_up_to(page: int, target_loss: float, variation: float) -> Floats:
    return np.concatenate([_table(earlier, target_loss, variation) for earlier in range(page + 1)])


def _capacities(channels: Ints, target_loss: float, variation: float) -> Floats:
    """By Newton's method on log loss against log load, with a bisection where a step leaves the bracket."""
    some, levels = np.maximum(channels, 1)[:, None], _gamma_levels(variation)
    # Variation only costs capacity, and no more than if the load were always at its highest level.
    high = found = np.log(_steady_capacities(tuple(some.ravel().tolist()), target_loss))
    low = high - np.log(levels[-1])
    for _ in range(60 if variation else 0):
        loads = np.exp(found)[:, None] * levels
        losses = erlang_b(some, loads)
        lost = losses * (levels * _NORMAL_WEIGHTS) + 1e-300
        excess = np.log(lost.sum(axis=1) / target_loss)
        if np.abs(excess).max() < 1e-9:
            break
        low, high = np.where(excess < 0, found, low), np.where(excess < 0, high, found)
        # The slope of log B against log A is the number of idle channels.
        slope = np.average(np.maximum(some - loads * (1 - losses), 1e-12), axis=1, weights=lost)
        found = found - excess / slope
        found = np.where((low <= found) & (found <= high), found, (low + high) / 2)
    return np.where(channels > 0, np.exp(found), 0.0)


_steady_capacities = lru_cache(maxsize=256)(offered_for)
