"""Which cells met their congestion rule."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from busyhour.api.conventions.fields import or_nulls
from busyhour.api.throughput.cells import Cell
from busyhour.api.throughput.hours import Hours
from busyhour.core import robust
from busyhour.core.arrays import Floats
from busyhour.core.errors import Caveat, quoted
from busyhour.core.series import DAY_S
from busyhour.core.throughput.busy_hours import daily_busy_hours
from busyhour.core.throughput.remedies import FULL

DEFAULT_MBPS, DEFAULT_UTILIZATION = 5.0, 0.8

_NO_SAMPLES = Caveat(
    "too_few_days",
    "A cell with fewer days of samples than the rule asks for can't be listed. Try another `to`.",
)
_NO_TARGET = Caveat(
    "default_target",
    f"Without `min_throughput_mbps`, a busy hour under {DEFAULT_MBPS:g} Mbit/s counts as slow.",
)
_NO_THROUGHPUT = Caveat(
    "default_utilization",
    f"Without a `throughput` metric, a busy hour over {DEFAULT_UTILIZATION:.0%} counts as congested.",
)


class Condition(NamedTuple):
    metric: str
    above: float = -np.inf
    below: float = np.inf


class Rule(NamedTuple):
    when: tuple[Condition, ...]
    days: int = 4
    of_days: int = 7


class Congested(NamedTuple):
    """The figures are medians of the busy hours that met the rule."""

    cell: Cell
    rule: Rule
    days: int
    since: str
    last_busy_hour: str
    utilization: float
    throughput_mbps: float | None
    volume_gb: float | None
    values: dict[str, float | None]


def rule_of(cell: Cell) -> Rule:
    """The operator's. By default a cell is congested if it is slow or, where that is unknown, nearly full."""
    if own := cell.settings.congestion_rule:
        when = (Condition(**condition.model_dump(exclude_none=True)) for condition in own.when)
        return Rule(tuple(when), own.days, own.of_days)
    if speed := cell.throughput:
        return Rule(
            (Condition(speed.stored.metric, below=(cell.target_mbps or DEFAULT_MBPS) / speed.kpi.mbps),)
        )
    assert cell.utilization
    full = cell.utilization.kpi.ceiling or 1
    return Rule((Condition(cell.utilization.stored.metric, above=DEFAULT_UTILIZATION * full),))


def aims(cell: Cell, rule: Rule) -> tuple[float, float]:
    """The throughput in Mbit/s that a remedy must give, and the utilization that it must stay under."""
    target, ceiling = cell.target_mbps or 0, FULL
    for condition in rule.when:
        source = cell.sources.get(condition.metric)
        if source and source is cell.throughput and condition.below < np.inf:
            target = max(target, condition.below * source.kpi.mbps)
        if source and source is cell.utilization and condition.above > 0:
            ceiling = min(ceiling, condition.above / (source.kpi.ceiling or 1))
    return target, ceiling


class Check:
    """Of some cells' days, each against its rule. A day before an installed order no longer counts."""

    def __init__(self, hours: Hours, rules: Sequence[Rule]) -> None:
        self._hours, self._rules = hours, rules
        self._busy = daily_busy_hours(hours.shares, hours.grid)
        self._values = {
            metric: self._in_busy_hours(hours.values([cell.sources.get(metric) for cell in hours.cells]))
            for metric in {condition.metric for rule in rules for condition in rule.when}
        }
        rows_of: dict[Rule, list[int]] = defaultdict(list)
        for row, rule in enumerate(rules):
            rows_of[rule].append(row)
        known = ~np.isnan(self._in_busy_hours(hours.shares))
        met = known & (self._in_busy_hours(hours.widened) == 1)
        for rule, rows in rows_of.items():
            for metric, above, below in rule.when:
                values = self._values[metric][rows]
                known[rows] &= ~np.isnan(values)
                met[rows] &= (above < values) & (values < below)
        days = np.array([rule.days for rule in rules])
        self.is_possible = (known.sum(axis=1) >= days) & ~hours.is_misread
        self._met = met & (self.is_possible & (met.sum(axis=1) >= days))[:, None]

    def caveats(self, row: int) -> Iterator[Caveat]:
        """Why a cell can't be checked, or else which default it was checked by."""
        cell = self._hours.cells[row]
        if self.is_possible[row]:
            if not (cell.settings.congestion_rule or cell.target_mbps):
                yield _NO_TARGET if cell.throughput else _NO_THROUGHPUT
            return
        sources = {
            condition.metric: cell.sources.get(condition.metric) for condition in self._rules[row].when
        }
        lacking = [name for name, source in sources.items() if not (source and self._hours.can_hold(source))]
        for name in lacking:
            message = (
                f"The rule names {quoted(name)}, and can't be checked without its samples for each hour."
            )
            yield Caveat("metric_missing", message)
        if not lacking and not self._hours.is_misread[row]:
            yield _NO_SAMPLES

    def congested(self) -> Iterator[Congested]:
        if not self._met.any():
            return
        hours, grid = self._hours, self._hours.grid
        midnights_s = grid.calendar.instants_s(DAY_S * (grid.day[0] + np.arange(self._busy.shape[1])))
        starts, stamps = grid.calendar.format(midnights_s), grid.timestamps()
        load, speed, volume = (
            self._typical(self._in_busy_hours(hourly))
            for hourly in (hours.utilization, hours.throughput_mbps, hours.volume_gb)
        )
        shown = {metric: self._typical(by_day) for metric, by_day in self._values.items()}
        for row in np.flatnonzero(self._met.any(axis=1)).tolist():
            cell, rule, days = hours.cells[row], self._rules[row], np.flatnonzero(self._met[row])
            own = {condition.metric: shown[condition.metric][row] for condition in rule.when}
            since, last = starts[days[0]], stamps[self._busy[row, days[-1]]]
            yield Congested(cell, rule, days.size, since, last, load[row] or 0, speed[row], volume[row], own)

    def _in_busy_hours(self, hourly: Floats) -> Floats:
        return np.take_along_axis(hourly, self._busy, axis=1)

    def _typical(self, by_day: Floats) -> list[float | None]:
        return or_nulls(robust.median(np.where(self._met, by_day, np.nan), axis=1))
