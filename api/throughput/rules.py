"""Which cells met their congestion rule."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from busyhour.api.conventions.fields import or_nulls
from busyhour.api.throughput.cells import Cell
from busyhour.api.throughput.hours import Hours
from busyhour.core import robust
from busyhour.core.arrays import Floats
from busyhour.core.series import DAY_S
from busyhour.core.throughput.busy_hours import daily_busy_hours
from busyhour.core.throughput.remedies import FULL

DEFAULT_MBPS, DEFAULT_UTILIZATION = 5.0, 0.8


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


def congested(hours: Hours, rules: dict[int, Rule]) -> Iterator[Congested]:
    """`rules` are by the elements' keys. A day before an installed order no longer counts."""
    grid, busy = hours.grid, daily_busy_hours(hours.shares, hours.grid)
    starts = grid.calendar.format(grid.calendar.instants_s(DAY_S * (grid.day[0] + np.arange(busy.shape[1]))))
    stamps = grid.timestamps()

    def in_busy_hours(values: Floats) -> Floats:
        return np.take_along_axis(values, busy, axis=1)

    rows_of: dict[Rule, list[int]] = defaultdict(list)
    for row, cell in enumerate(hours.cells):
        rows_of[rules[cell.element.key]].append(row)
    values = {
        metric: in_busy_hours(hours.values([cell.sources.get(metric) for cell in hours.cells]))
        for metric in {condition.metric for rule in rows_of for condition in rule.when}
    }
    met = ~np.isnan(in_busy_hours(hours.shares)) & (in_busy_hours(hours.widened) == 1)
    for rule, rows in rows_of.items():
        for metric, above, below in rule.when:
            met[rows] &= (above < values[metric][rows]) & (values[metric][rows] < below)
        met[rows] &= met[rows].sum(axis=1, keepdims=True) >= rule.days
    if not met.any():
        return

    def typical(by_day: Floats) -> list[float | None]:
        return or_nulls(robust.median(np.where(met, by_day, np.nan), axis=1))

    load, speed, volume = (
        typical(in_busy_hours(hourly))
        for hourly in (hours.utilization, hours.throughput_mbps, hours.volume_gb)
    )
    shown = {metric: typical(by_day) for metric, by_day in values.items()}
    for row in np.flatnonzero(met.any(axis=1)).tolist():
        cell, days = hours.cells[row], np.flatnonzero(met[row])
        rule = rules[cell.element.key]
        own = {condition.metric: shown[condition.metric][row] for condition in rule.when}
        since, last = starts[days[0]], stamps[busy[row, days[-1]]]
        yield Congested(cell, rule, days.size, since, last, load[row] or 0, speed[row], volume[row], own)
