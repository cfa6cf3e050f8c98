"""The exact loss under a load that changes in steps, from the birth-death equations.

Holding times are exponential, and are the unit of time here.
"""

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal

import numpy as np
from scipy.linalg.lapack import zgtsv
from scipy.special import gammaln

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.errors import InvalidInputError
from busyhour.core.loss.erlang_b import ample_channels, erlang_b
from busyhour.core.loss.solving import fewest

Start = Literal["steady", "empty", "cyclic"]

_SETTLED = 30.0
"""Holding times after which the start is forgotten: its trace fades at least as fast as e^(-t)."""
_MAX_WORK = 8e7
"""Steps times states, a few seconds' worth. A step's fixed cost is that of about 300 states."""

# The (3, 4) Padé approximant of e^z as partial fractions, one of each conjugate pair. It is of order 7
# and damps stiff terms, so a step costs two tridiagonal solves however fast the calls come.
_ABOVE, _BELOW = np.poly1d([4, 60, 360, 840]), np.poly1d([1, -16, 120, -480, 840])
_FRACTIONS = [(2 * _ABOVE(pole) / _BELOW.deriv()(pole), pole) for pole in _BELOW.roots if pole.imag > 0]


@dataclass(frozen=True)
class TransientLoss:
    """The share of each period's calls that is lost."""

    offered_erlang: Floats
    exact: Floats
    slow_variation: Floats
    """Erlang B at each period's load, as if the channels followed it at once."""

    def overall(self, losses: Floats) -> float:
        """The share of all calls lost, given each period's."""
        return float(losses @ self.offered_erlang / max(self.offered_erlang.sum(), 1e-300))


def transient_loss(
    channels: int, offered_erlang: Floats, period: float, start: Start, runs: int = 1
) -> TransientLoss:
    """Follow the distribution of busy channels through periods that each last `period` holding times.

    It starts `steady` at the first load, `empty`, or `cyclic`: as if the loads had always repeated.
    A caller that makes several `runs` says so, and they share the limit on work.

    >>> transient_loss(1, np.array([1.0]), 1, "empty").exact.round(6).tolist()
    [0.283834]
    """
    warm_up = math.ceil(_SETTLED / period) if start == "cyclic" else 0
    _afford(runs * (warm_up + offered_erlang.size) * (channels + 300), channels)
    loads = offered_erlang[np.arange(-warm_up, offered_erlang.size) % offered_erlang.size]
    first = 0.0 if start == "empty" else float(loads[0])
    steps = _steps(channels, loads, period, first)
    _afford(runs * (sum(steps) + 2 * loads.size) * (channels + 300), channels)

    state, exact = _steady(channels, first), np.zeros(loads.size)
    for index, (load, count) in enumerate(zip(loads.tolist(), steps, strict=True)):
        after = _advanced(state, load, period, count) if count else _steady(channels, load)
        if load > 0:
            exact[index] = _loss_between(state, after, load, period)
        state = after
    return TransientLoss(offered_erlang, exact[warm_up:].clip(0, 1), erlang_b(channels, offered_erlang))


def transient_channels(offered_erlang: Floats, period: float, start: Start, target_loss: float) -> int:
    """The fewest channels that lose no more than the target share of all calls."""
    ample = math.ceil(ample_channels(offered_erlang.max(), target_loss)) if offered_erlang.any() else 0

    def suffice(channels: Ints) -> Bools:
        found = transient_loss(int(channels), offered_erlang, period, start, runs=ample.bit_length())
        return np.asarray(found.overall(found.exact) <= target_loss)

    return int(fewest(suffice, min(1, ample), ample))


def _afford(work: float, channels: int) -> None:
    if work > _MAX_WORK:
        raise InvalidInputError(
            f"following {channels:,} channels through these loads takes {work / _MAX_WORK:.1f} times the "
            "work allowed for a request; send fewer periods, channels rather than a target, or another start"
        )


def _steps(channels: int, loads: Floats, period: float, first: float) -> list[int]:
    """Enough steps in each period for the distribution to move a fraction of its width in one."""
    if period >= _SETTLED or channels == 0:
        return [0] * loads.size
    kept, pull = math.exp(-period), np.minimum(np.append(first, loads), 4 * channels + 10)
    mean = np.array(list(accumulate(pull[:-1].tolist(), lambda busy, load: load + kept * (busy - load))))
    widths = np.abs(pull[1:] - mean) * period / np.sqrt(1 + np.maximum(pull[1:], mean))
    steps: list[int] = np.ceil(12 + 2 * widths).astype(int).tolist()
    return steps


def _log_terms(channels: int, load: float) -> Floats:
    busy = np.arange(channels + 1)
    terms: Floats = busy * math.log(max(load, 1e-300)) - gammaln(busy + 1)
    return terms


def _steady(channels: int, load: float) -> Floats:
    terms = _log_terms(channels, load)
    weights = np.exp(terms - terms.max())
    return np.asarray(weights / weights.sum())


def _advanced(state: Floats, load: float, period: float, steps: int) -> Floats:
    departures = np.arange(state.size) * (period / steps)
    arrivals = np.append(np.full(state.size - 1, load * period / steps), 0)
    below, above = arrivals[:-1].astype(complex), departures[1:].astype(complex)
    systems = [(weight, -arrivals - departures - pole) for weight, pole in _FRACTIONS]
    for _ in range(steps):
        # The floor keeps the far tails clear of subnormal numbers, which are very slow.
        parts = [w * zgtsv(below, diagonal, above, state + 1e-100)[3] for w, diagonal in systems]
        state = (parts[0] + parts[1]).real
    return state / float(state.sum())


def _loss_between(before: Floats, after: Floats, load: float, period: float) -> float:
    """The steady loss, plus the calls that the state at the start costs, less those left to the next period.

    A call in progress on top of k others costs B(n)/B(k) lost calls in the long run, so no
    integral over time is needed.
    """
    terms = _log_terms(before.size - 1, load)
    log_loss = terms - np.logaddexp.accumulate(terms)
    cost = np.append(0, np.exp(log_loss[-1] - log_loss[:-1]).cumsum() / load)
    return math.exp(log_loss[-1]) + float((before - after) @ cost) / period
