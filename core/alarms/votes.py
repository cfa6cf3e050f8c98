"""Whether a group is at fault as a whole. Each child has a vote. One that has not reported counts against.

For traffic, a child's change is measured as a share of its group's: 0 is normal traffic, and 1 is as far as
the total went. The children moved with the total if

- the total without its worst child went three quarters as far,
- most of the cells went half as far, or ten that still carry traffic, as offices do on a holiday,
- most of the children went at least two thirds as far, and
- more than three in four went at least half as far. Of six or more, it is enough that most went no more than
  a third further than the total: the rest are then scatter, and no healthy part of the group.

For a rate, availability or throughput, a cell must be flagged, and the children that are worse than usual
must be most of all, and more than three in four of those that have the attempts to tell.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.kpis import Kpi, KpiReadings
from busyhour.core.outliers import Detection, Episode, Kind, Rule, Verdicts
from busyhour.core.outliers.verdicts import DEGRADED, DIP, NORMAL, PEAK

QUORUM = 3 / 4
"""More than this share of a group's cells must have reported, and of its children have moved."""
_MAJORITY = 1 / 2
_LEAST_CHANGE = 0.85
"""Traffic above this share of the expected, and below its inverse, has not moved."""
_LARGEST_RISE = 3
MANY_CHILDREN = 6
FEWEST_CELLS = 10
"""Fewer are too few to tell what they have in common from a fault of theirs."""


@dataclass(frozen=True, eq=False)
class Turnout:
    """Which cells of some groups have reported, as [cell, period]. The cells come child by child."""

    is_in: Bools
    is_new: Bools
    """Whether it has only just reported, or changed."""
    is_absent: Bools
    """Whether it is not waited for, being silent, in a window, or not there yet."""
    children: Ints
    """The first cell of each child."""
    groups: Ints
    """The first child of each group."""

    def by_child(self, values: Floats | Bools) -> Floats:
        return np.add.reduceat(values, self.children, dtype=float)

    def by_group(self, values: Floats | Bools) -> Floats:
        return np.add.reduceat(values, self.groups, dtype=float)

    @cached_property
    def awaited(self) -> Floats:
        return self.by_child(self.is_in | ~self.is_absent)

    @cached_property
    def is_heard(self) -> Bools:
        """For each child."""
        return self.by_child(self.is_in) > QUORUM * self.awaited

    @cached_property
    def has_quorum(self) -> Bools:
        return self._suffice(self.is_in)

    @cached_property
    def has_news(self) -> Bools:
        """Where a group has just reached its quorum, or is complete. In between it is not judged again."""
        is_complete = self.by_group(self.by_child(self.is_in)) == self.by_group(self.awaited)
        news: Bools = self.has_quorum & (is_complete | ~self._suffice(self.is_in & ~self.is_new))
        return news

    def _suffice(self, cells: Bools) -> Bools:
        size = self.by_group(self.by_child(np.ones_like(cells)))
        return self.by_group(self.by_child(cells)) > np.maximum(
            QUORUM * self.by_group(self.awaited), size / 2
        )


class Readings(NamedTuple):
    """[cell, period]. The value is NaN where a cell has not reported."""

    value: Floats
    expected: Floats
    lower: Floats
    upper: Floats
    day_change: Floats


class Movement(NamedTuple):
    """[group, period], or one group's periods."""

    change: Floats
    """The group's traffic over the expected."""
    is_shared: Bools
    """Whether its children moved with it."""
    following: Floats
    """The share of them that went at least half as far."""

    @classmethod
    def of(cls, found: Floats, usual: Floats, turnout: Turnout) -> "Movement":
        cells, is_alive = ratio(found, usual), found > 0
        found, usual, by_group = turnout.by_child(found), turnout.by_child(usual), turnout.by_group
        group_of = np.repeat(np.arange(len(turnout.groups)), np.diff(turnout.groups, append=len(found)))
        change, own = ratio(by_group(found), by_group(usual)), ratio(found, usual)
        extent = _extent(own, change[group_of])
        # One that is asleep as usual says nothing either way.
        votes = by_group((turnout.awaited > 0) & ~(turnout.is_heard & np.isnan(own)))
        half, most, modest = (
            np.nan_to_num(ratio(by_group(turnout.is_heard & went), votes)) * turnout.has_quorum
            for went in (extent > 1 / 2, extent > 2 / 3, extent < 4 / 3)
        )
        part = (found - usual) * np.sign(by_group(found - usual))[group_of]
        is_rest = part < np.maximum.reduceat(part, turnout.groups)[group_of]
        is_broad = ~(_extent(ratio(by_group(found * is_rest), by_group(usual * is_rest)), change) < QUORUM)
        moved = (
            _extent(cells, np.repeat(change[group_of], np.diff(turnout.children, append=len(cells)), axis=0))
            > 1 / 2
        )
        many, living, told = (
            by_group(turnout.by_child(c)) for c in (moved, moved & is_alive, ~np.isnan(cells))
        )
        is_broad &= (many > _MAJORITY * told) | (living >= FEWEST_CELLS)
        is_scatter = (votes >= MANY_CHILDREN) & (modest > _MAJORITY)
        return cls(change, is_broad & (most > _MAJORITY) & ((half > QUORUM) | is_scatter), half)

    @property
    def direction(self) -> Ints:
        """-1 or 1 where it moved as a whole, and otherwise 0."""
        return _direction(self.change) * self.is_shared

    @property
    def is_partial(self) -> Bools:
        """Where the total moved because of a few."""
        return np.not_equal(_direction(self.change), 0) & (self.following <= _MAJORITY)


@dataclass(frozen=True, eq=False)
class Tally:
    """The votes on traffic, as [group, period] or for one group's periods."""

    has_outlier: Bools
    """Whether a cell is beyond its own band, on the side to which the group moved as a whole."""
    is_widespread: Bools
    """Whether it fell as a whole, and many cells carry traffic but `min_change` less than expected."""
    period: Movement
    day: Movement
    """Over the 24 hours up to each period."""

    @classmethod
    def of(cls, cells: Readings, turnout: Turnout, min_change: float = Detection.min_change) -> Self:
        # A cell that is too new to have an expected value is taken to be as it should be.
        value = np.nan_to_num(cells.value)
        expected = np.where(np.isnan(cells.expected), value, cells.expected * turnout.is_in)
        period, has_day = Movement.of(value, expected, turnout), turnout.is_in & ~np.isnan(cells.day_change)
        is_low, is_high = (
            turnout.by_group(turnout.by_child(out)) > 0
            for out in (cells.value < cells.lower, cells.value > cells.upper)
        )
        day = Movement.of(
            np.where(has_day, np.minimum(cells.day_change, 2), 0), has_day.astype(float), turnout
        )
        low = turnout.by_group(turnout.by_child((value > 0) & (value < (1 - min_change) * expected)))
        has_outlier = (period.direction < 0) & is_low | (period.direction > 0) & is_high
        return cls(has_outlier, (period.direction < 0) & (low >= FEWEST_CELLS), period, day)

    @property
    def leans(self) -> Bools:
        """Where the total moved, and so could be part of a larger group's change."""
        return leans(self.period.change, self.day.change)

    @property
    def is_whole(self) -> Bools:
        return np.not_equal(self.period.direction, 0) | (self.day.direction < 0)

    def take(self, group: int, periods: Ints) -> Self:
        period, day = (
            Movement(*(part[group, periods] for part in whole)) for whole in (self.period, self.day)
        )
        return type(self)(self.has_outlier[group, periods], self.is_widespread[group, periods], period, day)

    def confirmed(self, total: Verdicts, ongoing: Episode | None) -> Verdicts:
        """The verdicts on one group's total, less those that only some of its children are behind.

        A cell's outlier is its group's if the total leans the same way and the other children moved too.
        """
        period = self.period
        is_shown = self.has_outlier & ~total.flagged & (total.side == period.direction)
        kind = np.where(is_shown, np.where(total.side > 0, PEAK, DIP), total.kind)
        side, is_fall = (
            np.where(kind == PEAK, 1, -1),
            (total.rule == Rule.LASTING_FALL.code) & (kind != NORMAL),
        )
        all_fell = (self.day.direction < 0) & (_extent(self.day.change, total.day_change) >= QUORUM)
        upheld = np.where(is_fall, all_fell & ~period.is_partial, period.direction == side)
        if ongoing is None:
            return replace(total, kind=np.where(upheld, kind, NORMAL))
        # Once most children are back, what is left of the fault is the others' own.
        is_held = period.following > (QUORUM if ongoing.kind is Kind.ZERO else _MAJORITY)
        is_over = (~is_held | (_direction(period.change) == 0)) & ~np.isnan(period.change)
        is_back = (self.day.is_partial if ongoing.is_lasting else is_over) & ~upheld
        upheld |= (side == (1 if ongoing.kind is Kind.PEAK else -1)) & ~is_fall & is_held
        usual = total.expected * np.nan_to_num(ratio(total.usual_level, total.level), nan=1)
        kept = replace(
            total, kind=np.where(upheld, kind, NORMAL), value=np.where(is_back, usual, total.value)
        )
        return kept.excused(is_back)


@dataclass(frozen=True, eq=False)
class KpiTally:
    """The votes on a rate, availability or throughput, as [group, period]."""

    leans: Bools
    """Where most of the children that can tell are worse than usual."""
    is_whole: Bools
    has_outlier: Bools
    can_tell: Bools

    @classmethod
    def of(cls, column: Callable[[str], Floats], turnout: Turnout) -> Self:
        """`column` gives a field of the cells' verdicts."""
        by_child, by_group = turnout.by_child, turnout.by_group
        tells = (column("quiet") == 0) & ~np.isnan(column("expected")) | (column("kind") > 0)
        telling, awaited = by_child(tells), turnout.awaited > 0
        worse = by_group(turnout.is_heard & (by_child(tells & (column("side") < 0)) > _MAJORITY * telling))
        votes = by_group(awaited & ((telling > 0) | ~turnout.is_heard))
        is_broad = worse > np.maximum(QUORUM * votes, _MAJORITY * by_group(awaited))
        has_outlier = by_group(by_child(column("kind") > 0)) > 0
        return cls(
            worse > _MAJORITY * votes,
            turnout.has_quorum & is_broad & has_outlier,
            has_outlier,
            by_group(telling) > 0,
        )

    def verdicts(self, group: int, kpi: Kpi, column: Callable[[str], Floats], blank: Verdicts) -> Verdicts:
        """On one group, whose cells `column` gives. It has their mean figures and their worst severity."""
        weights, leans = np.where(np.isnan(column("expected")), np.nan, column("weight")), self.leans[group]
        value, expected, lower, upper = (
            KpiReadings(column(name), weights).over_cells(kpi).values[0] for name in Readings._fields[:4]
        )
        score, severity, rule = (
            np.nan_to_num(np.fmax.reduce(column(n))) for n in ("score", "severity", "rule")
        )
        return replace(
            blank,
            value=np.where(leans, value, expected),
            expected=expected,
            lower=lower,
            upper=upper,
            score=score,
            kind=np.where(self.is_whole[group], DEGRADED, NORMAL),
            rule=rule.astype(np.int64),
            severity=severity.astype(np.int64),
            side=-leans.astype(np.int64),
            quiet=~self.can_tell[group],
        )

    def confirmed(self, group: int, periods: Bools, own: Verdicts, ongoing: Episode | None) -> Verdicts:
        """The `verdicts` of some periods. An open fault goes on while most of the children are worse."""
        goes_on = self.leans[group, periods] & self.has_outlier[group, periods] & (ongoing is not None)
        return replace(own, kind=np.where(goes_on, DEGRADED, own.kind))


def leanings(cells: Verdicts, is_traffic: bool) -> Bools:
    """Which samples could be part of a change in their group."""
    return (cells.side < 0) | is_traffic & leans(ratio(cells.value, cells.expected), cells.day_change)


def leans(change: Floats, day_change: Floats) -> Bools:
    return np.not_equal(_direction(change), 0) | (_direction(day_change) < 0)


def _direction(change: Floats) -> Ints:
    return (change * _LEAST_CHANGE > 1).astype(np.int64) - (change < _LEAST_CHANGE)


def _extent(change: Floats, whole: Floats) -> Floats:
    return ratio(change - 1, np.minimum(whole, _LARGEST_RISE) - 1)


def ratio(found: Floats, usual: Floats) -> Floats:
    """NaN for nothing of nothing, and infinite for something."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return found / usual
