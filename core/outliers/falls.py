"""The rule `lasting_fall`: a whole day well under the usual level, whether it came at once or as a slide.

    D / (U · C) < min(0.7, exp(-3.5 σ))

D is the level of the last 24 hours and U that of the baseline's median day, both from `baseline`. C is the
change that the whole network shares, and σ the standard deviation of ln D. A day averages away the bursts
that hide a fall from every single hour. The onset is the change point of a CUSUM run backwards in time.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from busyhour.core import robust
from busyhour.core.arrays import Floats
from busyhour.core.outliers.baseline import Baseline, in_order
from busyhour.core.outliers.tuning import TUNING
from busyhour.core.outliers.verdicts import DIP, Rule, Verdicts, scores
from busyhour.core.robust import ratio
from busyhour.core.series import DAY_S, HOUR_S

Limit = TypeVar("Limit", float, Floats)


@dataclass(frozen=True)
class Fall:
    """What an episode holds fixed, so that it is judged on the traffic from before it."""

    usual_level: float
    limit: float
    """The share of that level under which it was raised."""
    found_s: int
    """The end of the period in which it proved to last."""

    def day_is_back(self, verdicts: Verdicts, index: int) -> bool:
        level = verdicts.day_change[index] * verdicts.usual_level[index]
        return bool(level >= clearing(self.limit) * self._level_due(verdicts, index))

    def sample_is_back(self, verdicts: Verdicts, index: int) -> bool:
        """Beyond doubt, which only smooth traffic can show in one sample."""
        margin = math.exp(min(TUNING.recovery_sigmas * verdicts.noise[index], 10))
        share = max(clearing(self.limit), self.limit * margin)
        return bool(verdicts.value[index] > share * self.due(verdicts, index))

    def sample_is_low(self, verdicts: Verdicts, index: int) -> bool:
        return bool(verdicts.value[index] < self.limit * self.due(verdicts, index))

    def due(self, verdicts: Verdicts, index: int) -> float:
        """What the sample would have been without the fall."""
        return float(verdicts.expected[index] / verdicts.level[index] * self._level_due(verdicts, index))

    def _level_due(self, verdicts: Verdicts, index: int) -> float:
        return self.usual_level * float(verdicts.common_change[index])


def clearing(limit: Limit) -> Limit:
    """The share of the usual level at which a fall that was raised under this limit is over."""
    return 1 - TUNING.hysteresis * (1 - limit)


def may_have_fallen(verdicts: Verdicts, index: int) -> bool:
    """Bursty traffic is back in its wide band long before a day can show whether a fall lasts."""
    limit, common = float(verdicts.fall_limit[index]), verdicts.common_change[index]
    if verdicts.day_change[index] < clearing(limit) * common:
        limit = clearing(limit)
    return bool(verdicts.value[index] < limit * common * verdicts.expected[index])


def find_falls(verdicts: Verdicts, common: ArrayLike = 1.0) -> Verdicts:
    """These verdicts, with the samples in lasting falls flagged as dips. They may be of many series.

    `common` is the `day_change` of the network, for all verdicts or for each. Only a fall of it counts.
    """
    common = np.broadcast_to(np.clip(np.nan_to_num(common, nan=1), 1e-3, 1), len(verdicts)).copy()
    limit = verdicts.fall_limit * common
    usual = verdicts.expected * ratio(verdicts.usual_level, verdicts.level)
    fallen = (verdicts.fallen_s > 0) & (verdicts.day_change < limit)
    fallen &= (verdicts.value > 0) & (verdicts.value < limit * usual)
    expected = np.where(fallen, usual, verdicts.expected)
    lower = np.where(fallen, limit * usual, verdicts.lower)
    upper = np.where(fallen, np.maximum(verdicts.upper, usual), verdicts.upper)
    return replace(
        verdicts,
        expected=expected,
        lower=lower,
        upper=upper,
        level=np.where(fallen, verdicts.usual_level, verdicts.level),
        score=np.where(fallen, scores(verdicts.value, expected, lower, upper), verdicts.score),
        kind=np.where(fallen, DIP, verdicts.kind),
        rule=np.where(fallen, Rule.LASTING_FALL.code, verdicts.rule),
        side=np.where(fallen, -1, verdicts.side),
        common_change=common,
    )


def measure_falls(baseline: Baseline, slots_per_step: int, into: Verdicts) -> None:
    """Fill in what `find_falls` and episodes need to know of the level."""
    step_s = DAY_S // baseline.observed.shape[2]
    into.level[:], into.usual_level[:] = baseline.unit * baseline.level, baseline.unit * baseline.usual_level
    into.day_change[:], into.fall_limit[:] = baseline.last_day / baseline.usual_level, baseline.fall_limit
    if not (low := np.flatnonzero(into.day_change < into.fall_limit)).size:
        return
    # [step, sample], latest first. What was not observed counts as usual.
    fallen = baseline.take(low)
    found = in_order(fallen.observed)[::-1].astype(float)
    usual = np.tile(in_order(fallen.week), (len(fallen.observed), 1))[::-1]
    usual = usual * (fallen.usual_level / fallen.level).astype(float)
    seen = ~np.isnan(found + usual)
    usual = np.nan_to_num(usual)
    found = np.where(seen, found, usual)

    lasts = np.ones(len(low), bool)
    for first, end in pairwise(-(-hours * HOUR_S // step_s) for hours in TUNING.fall_windows):
        if first < end:
            roots = (robust.total(np.sqrt(loads[first:end]) * seen[first:end]) for loads in (found, usual))
            lasts &= ~(ratio(*roots) ** 2 >= into.fall_limit[low])
    halfway = (1 + np.sqrt(into.day_change[low])) / 2
    onset = np.cumsum(halfway * np.sqrt(usual) - np.sqrt(found), axis=0).argmax(axis=0)
    into.fallen_s[low] = np.where(lasts, (onset + 1) * step_s, np.nan)
    into.shortfall[low] = slots_per_step * np.cumsum(usual - found, axis=0)[onset, np.arange(len(low))]
