"""A group's value from its members', in which a missing sample is never taken for zero.

With y_i(t) the traffic of member i, u_i(t) its mean at that time of the week, M(t) the members not yet
retired and R(t) those of them that reported, the total is the ratio estimator

    Y(t) = Σ_R y_i(t) ÷ C(t),    C(t) = Σ_R u_i(t) ÷ Σ_M u_i(t)

It is the plain sum when all have reported, and is missing when the coverage C is below `LEAST_COVERAGE`.
A declared ratio is the mean of those that reported, by the rule of its kind; its coverage goes by the
weights. Members are added a block at a time, to bound the memory.
"""

from typing import NamedTuple

import numpy as np

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.kpis import Kpi, KpiReadings
from busyhour.core.kpis.readings import quotient

LEAST_COVERAGE = 0.5
_DAYS_TO_KNOW_A_HABIT = 3
_UNDECLARED = Kpi()


class Total(NamedTuple):
    values: Floats
    weights: Floats | None
    """Of a declared ratio: the sum of the weights that were reported, or else the number of readings."""
    lacking: Bools
    """The periods that have a value though a member in service had no sample."""
    left_out: Bools
    """The periods that have a value though a member's sample was left out."""


class Totalling:
    """A total of `size` periods, of which `per_day` make a day.

    >>> adding = Totalling(size=4, per_day=2)
    >>> adding.add(np.array([[10.0, 30, 10, 30], [5, 15, 5, np.nan]]), np.array([4, 4]))
    >>> adding.total().values
    array([15., 45., 15., 45.])
    """

    def __init__(self, size: int, per_day: int, kpi: Kpi = _UNDECLARED) -> None:
        self._size, self._per_day, self._kpi = size, per_day, kpi
        self._is_mean = kpi.kind is not None and kpi.is_ratio
        self._sum, self._above, self._below, self._usual_reporting, self._usual_missing = np.zeros((5, size))
        self._reporting, self._missing, self._unknown, self._left_out = np.zeros((4, size), np.int64)
        self._alike: tuple[Floats, int] | None = None
        """The sum and the number of the members that have the very same gaps, as most do."""

    def add(
        self, values: Floats, end: Ints, weights: Floats | None = None, left_out: Bools | None = None
    ) -> None:
        """A row for each member, which is in service up to the period `end`.

        The samples that `left_out` marks count as missing, unless the member has no other at that time of
        day: what it carries during a nightly window is what it usually carries then.
        """
        sizes = self._sizes(values, weights)
        is_plain = end >= self._size
        if left_out is not None:
            is_plain &= ~left_out.any(axis=1)
        is_missing = np.isnan(sizes)
        is_plain &= (is_missing == is_missing.all(axis=0)).all(axis=1)
        if is_plain.any():  # means are linear, so these can be summed first
            self._add_alike(sizes.sum(axis=0, where=is_plain[:, None]), int(is_plain.sum()))
        if (odd := np.flatnonzero(~is_plain)).size:
            in_service = np.arange(self._size) < end[odd, None]
            kept = np.where(in_service, sizes[odd], np.nan)
            if left_out is not None:
                has_other = self._count_by_time_of_day(~np.isnan(kept) & ~left_out[odd]) > 0
                dropped = (
                    left_out[odd] & has_other[:, np.arange(self._size) % self._per_day] & ~np.isnan(kept)
                )
                self._left_out += dropped.sum(axis=0)
                kept[dropped] = np.nan
            self._add_with_gaps(kept, in_service)
            is_missing[odd] = np.isnan(kept)
        if self._is_mean:
            above, below = KpiReadings(np.where(is_missing, np.nan, values), weights).terms(self._kpi)
            self._above += above.sum(axis=0)
            self._below += below.sum(axis=0)

    def total(self) -> Total:
        if self._alike and not (self._reporting.any() or self._missing.any()):  # there is nothing to fill in
            summed, count = self._alike
            return self._total(summed, np.ones(self._size), count, np.zeros(self._size, np.int64))
        self._settle_alike()
        members = self._reporting + self._missing
        # A member without any sample here is taken to be as large as the average of the others.
        usual = (self._usual_reporting + self._usual_missing) * quotient(members, members - self._unknown)
        coverage = np.where((self._missing > 0) & (usual > 0), quotient(self._usual_reporting, usual), 1)
        is_known = (self._reporting > 0) & (coverage >= LEAST_COVERAGE)
        return self._total(np.where(is_known, self._sum, np.nan), coverage, members, self._missing)

    def _total(self, summed: Floats, coverage: Floats, members: Ints | int, missing: Ints) -> Total:
        is_known = ~np.isnan(summed)
        doubts = is_known & (missing > self._left_out), is_known & (self._left_out > 0)
        if self._is_mean:
            return Total(np.where(is_known, quotient(self._above, self._below), np.nan), summed, *doubts)
        return Total(quotient(summed, coverage * members if self._kpi.is_ratio else coverage), None, *doubts)

    def _sizes(self, values: Floats, weights: Floats | None) -> Floats:
        """How much each reading counts towards the coverage; NaN if it is missing."""
        if not self._is_mean:
            return values
        return np.where(np.isnan(values), np.nan, 1.0) if weights is None else weights

    def _add_alike(self, summed: Floats, members: int) -> None:
        if self._alike and np.array_equal(np.isnan(self._alike[0]), np.isnan(summed)):
            summed, members = summed + self._alike[0], members + self._alike[1]
        else:
            self._settle_alike()
        self._alike = summed, members

    def _settle_alike(self) -> None:
        if self._alike:
            self._add_with_gaps(self._alike[0][None], np.ones((1, self._size), bool), self._alike[1])
            self._alike = None

    def _add_with_gaps(self, sizes: Floats, in_service: Bools, members_a_row: int = 1) -> None:
        reported, usual = ~np.isnan(sizes), self._usual(sizes)
        missing, unknown = in_service & ~reported & ~self._asleep(reported), np.isnan(usual)
        self._sum += sizes.sum(axis=0, where=reported)
        self._usual_reporting += usual.sum(axis=0, where=reported)
        self._usual_missing += usual.sum(axis=0, where=missing & ~unknown)
        self._reporting += members_a_row * reported.sum(axis=0)
        self._missing += members_a_row * missing.sum(axis=0)
        self._unknown += members_a_row * (missing & unknown).sum(axis=0)

    def _asleep(self, reported: Bools) -> Bools:
        """A member that has reported for days, but never at some time of day, is switched off then."""
        days = self._count_by_time_of_day(reported)
        never = (days == 0) & (days.max(axis=1, keepdims=True) >= _DAYS_TO_KNOW_A_HABIT)
        asleep: Bools = never[:, np.arange(self._size) % self._per_day]
        return asleep

    def _count_by_time_of_day(self, marked: Bools) -> Ints:
        days = np.pad(marked, [(0, 0), (0, -self._size % self._per_day)])
        counts: Ints = days.reshape(len(marked), -1, self._per_day).sum(axis=1)
        return counts

    def _usual(self, values: Floats) -> Floats:
        """Each row's mean at each time of the week; failing that at that time of day, or else at any time."""
        rows, size = values.shape
        week = 7 * self._per_day
        weeks = np.pad(values, [(0, 0), (0, -size % week)], constant_values=np.nan)
        weeks = weeks.reshape(rows, -1, 7, self._per_day)
        known = ~np.isnan(weeks)
        sums, counts = weeks.sum(axis=1, where=known), known.sum(axis=1)
        means = np.full(sums.shape, np.nan)
        for pooled in ((1, 2), (1,), ()):
            count = counts.sum(axis=pooled, keepdims=True)
            np.divide(sums.sum(axis=pooled, keepdims=True), count, out=means, where=count > 0)
        return means.reshape(rows, week)[:, np.arange(size) % week]
