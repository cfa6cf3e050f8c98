"""The rule `outage`: whether a zero is a fault, or just nobody calling.

    P(zero | q) = exp(-λ / q)      for independent calls of size q, where the load λ was expected
    surprise    = -ln Σq P(zero | q) · posterior(q)

The posterior comes from where the baseline's zeros did and didn't fall. Where zeros are a habit that calls
can't explain, a two-state Markov chain fitted to that time of day gives their chance instead.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.outliers.baseline import in_order
from busyhour.core.outliers.tuning import TUNING
from busyhour.core.robust import Reals

_CALLS = np.geomspace(0.25, 4096, 29)
"""The numbers of independent calls that a typical period might hold."""
_PRIOR_SOFTNESS = 0.1
"""The prior falls off beyond its bounds as a Gaussian in ln q, with this standard deviation."""
_BINS_PER_OCTAVE, _LIGHTEST_OCTAVE, _BINS = 6, -14, 120
"""Loads are counted in bins by their ratio to the typical one."""


@dataclass(frozen=True, eq=False)
class Zeros:
    """Zero samples, along the last axis of every array, at times when some traffic was expected."""

    past: Reals
    """[week, weekday, step], with its zeros."""
    week: Reals
    """[weekday, step]: the expected loads."""
    expected: Reals
    typical: Reals
    day_load: Reals
    dispersion: Reals
    """The traffic's variance over its mean."""
    in_run: Bools
    """[lag]: whether all slots were zero up to this many before."""
    stride: int
    is_total: bool

    def scores(self) -> Floats:
        """How unlikely each is without a fault, on a log scale where 1 is enough to flag it."""
        surprise = np.minimum(self._surprise(), self._habit_surprise())
        shares = TUNING.total_load_shares if self.is_total else TUNING.outage_load_shares
        needed = np.interp(self._load_share, shares, TUNING.outage_surprise) + np.log(self.stride)
        return np.asarray(np.maximum(surprise, 0) / needed, np.float64)

    @cached_property
    def _load_share(self) -> Reals:
        return np.fmax(self.expected / self.day_load, self._any_weekday / self.typical)

    @cached_property
    def _any_weekday(self) -> Reals:
        """What this time of day carries on most days: less noisy than the median of one weekday."""
        return robust.median(self.week[:, 0])

    @cached_property
    def _lost(self) -> Reals:
        """λ: the traffic expected of each zero and of the zeros that led up to it."""
        steps_back = (np.arange(1, TUNING.longest_run + 1) + self.stride // 2) // self.stride
        earlier = in_order(self.week).take(-steps_back, axis=0, mode="wrap")
        is_quiet = self._load_share < TUNING.quiet_share
        own = np.where(is_quiet, np.fmin(self.expected, self._any_weekday), self.expected)
        return own + robust.total(np.where(self.in_run, earlier, 0))

    def _surprise(self) -> Floats:
        """-ln of the chance that no call came."""
        sizes = self.typical[:, None].astype(float) / _CALLS
        posterior = self._log_likelihood() + self._log_prior(sizes)
        idle = posterior - self._lost[:, None] / sizes
        surprise: Floats = np.logaddexp.reduce(posterior, axis=1) - np.logaddexp.reduce(idle, axis=1)
        return surprise

    def _log_likelihood(self) -> Floats:
        """[sample, size]: from where zeros did and didn't fall. Those no size explains were outages."""
        loads = self._loads()
        samples, open_ = len(self.typical), loads > 0
        octave = np.log2(np.where(open_, loads / self.typical, 1)) - _LIGHTEST_OCTAVE
        bins = np.clip(np.rint(octave * _BINS_PER_OCTAVE), 0, _BINS - 1).astype(np.intp)
        bins += np.arange(samples) * _BINS
        counts = [
            np.bincount(bins.ravel(), (times * open_).ravel(), samples * _BINS).reshape(samples, _BINS)
            for times in (flags.sum(axis=0, dtype=np.int16) for flags in (self.past == 0, self.past > 0))
        ]
        return np.hstack(counts) @ _log_chances()

    def _loads(self) -> Reals:
        """[weekday, step]: what the chance of a zero depends on; 0 where the element is closed.

        Where traffic idles on most days, medians understate the light loads that say most about a call's
        size, so the mean for the time of day stands in. In counts that size is known well enough.
        """
        idle, alive = (flags.any(axis=2).sum(axis=(0, 1)) for flags in (self.past == 0, self.past > 0))
        mean = np.fmax(robust.mean(robust.mean(self.past)), 0)
        mean *= (2 * idle > alive) & ~self._is_count
        is_closed = (self.week == 0) & (mean > TUNING.quiet_share * self.typical)
        return np.where(is_closed, 0, np.fmax(self.week, mean))

    @cached_property
    def _is_count(self) -> Bools:
        return np.equal(_count(np.floor(self.past) < self.past), 0)

    def _log_prior(self, sizes: Floats) -> Floats:
        """A call is no larger than the variance over the mean, and in counts no smaller than 1."""
        largest = np.fmax(self.dispersion[:, None], sizes[:, -1:])
        smallest = np.minimum(self._is_count[:, None], largest)
        excess = np.log(
            np.maximum(np.maximum(sizes / (TUNING.call_size_slack * largest), smallest / sizes), 1)
        )
        prior: Floats = -((excess / _PRIOR_SOFTNESS) ** 2) / 2
        prior[:, -1] += np.interp(self._load_share, TUNING.outage_load_shares, TUNING.never_idle_prior)
        return prior

    def _habit_surprise(self) -> Floats:
        """Infinite unless the source has a habit of zeros around this time of day."""
        zeros, known, mean = self.past == 0, self.past >= 0, robust.mean(self.past)
        days_off = (zeros & (mean > TUNING.sleep_load * self.typical)).any(axis=2).sum(axis=(0, 1))
        sleeps = days_off >= TUNING.sleep_days * known.any(axis=2).sum(axis=(0, 1))

        hours = TUNING.habit_hours * len(mean[0]) // 24
        near = np.arange(-hours, hours + 1)
        alike = mean > np.where(sleeps, TUNING.sleep_like_load, TUNING.habit_like_load) * self.expected
        seen, off, runs = (
            _count(flags[:, :, near]) for flags in (known & alike, zeros & alike, _runs(zeros & alike))
        )
        idles = (self._load_share < TUNING.habit_load_share) & (runs >= TUNING.habit_runs)
        stays_off = (off - runs + 1) / (off + 2)
        hours_off = self.in_run.sum(axis=0) / self.stride
        chance = np.maximum(off, 1) / np.maximum(seen, 1) * stays_off**hours_off
        return np.where(idles | (sleeps & (off > 0)), -np.log(chance), np.inf)


def _count(flags: Bools) -> Ints:
    counted: Ints = flags.sum(axis=(0, 1, 2))
    return counted


def _runs(zeros: Bools) -> Bools:
    """The first step of each run, so that one outage counts once."""
    earlier = np.roll(in_order(zeros), 1, axis=0).reshape(zeros.shape)
    return zeros & ~earlier


@cache
def _log_chances() -> Floats:
    """[bin, size]: ln of the chance of a zero at each load, and below that, of anything else.

    They are multiples of a power of two, so that sums are exact whichever way the BLAS orders them.
    """
    loads = 2 ** (np.arange(_BINS) / _BINS_PER_OCTAVE + _LIGHTEST_OCTAVE)
    idle = np.exp(-np.clip(np.outer(loads, _CALLS), 1e-3, 50))
    logs: Floats = np.log(np.vstack([TUNING.outage_share + idle, 1 - idle]))
    return np.rint(logs * 2**20) / 2**20
