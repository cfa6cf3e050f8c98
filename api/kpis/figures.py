"""One metric's figures for many cells or groups, read and summed a block at a time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from busyhour.api.conventions.queries import Range
from busyhour.api.history.doubts import weight_caveats
from busyhour.api.history.stored_series import Source, by_lattice, read_kpi
from busyhour.api.history.totals import common_kpi
from busyhour.api.kpis.selection import Subject
from busyhour.api.network.settings import stored_settings
from busyhour.api.workload import drop_if_abandoned, give_way, reserve
from busyhour.core.arrays import Floats, Ints
from busyhour.core.errors import Caveat, InvalidInputError, quoted
from busyhour.core.kpis import Kpi, KpiReadings
from busyhour.core.kpis.doubts import range_caveats, summed_ratio_caveats
from busyhour.core.kpis.periods import period_edges_s
from busyhour.core.kpis.readings import quotient
from busyhour.core.kpis.sums import Sums
from busyhour.core.network.aligning import common_lattice, edges_on
from busyhour.core.series import CALLS, DAY_S, HOUR_S, Calendar, Grid, Lattice, Span, format_span
from busyhour.db import Connection

MAX_SAMPLES = 500_000_000
"""In one report: a year of hours of 13 KPIs on 4,300 cells."""
_VALUES_AT_ONCE, _BYTES_A_VALUE, _BYTES_A_ROW = 300_000, 200, 400
_NEVER_S = 2**60


class Figures(NamedTuple):
    """A row for each of some subjects that are alike, and a column for each period."""

    subjects: Sequence[Subject]
    kpi: Kpi
    calendar: Calendar
    starts_s: Ints
    value: Floats
    coverage: Floats
    """NaN while no cell of the subject is in service."""
    weight: Floats
    busy_hour_s: Floats


class _Layout(NamedTuple):
    kpi: Kpi
    lattice: Lattice
    timezone: str


@dataclass
class Tabulation:
    """Works out the figures of one report, and gathers its warnings."""

    tx: Connection
    span: Range
    extent_s: tuple[int, int]
    """Of the samples. It stands in for the ends that `span` lacks."""
    interval: Span | None
    loads: Mapping[int, Subject] | None
    """For busy hours: the same subjects with the metric whose highest hour that is."""
    warnings: dict[tuple[str, str], Caveat] = field(default_factory=dict)
    _samples: int = 0
    _rows: int = 0

    def figures(self, metric: str, subjects: Sequence[Subject]) -> Iterator[Figures]:
        self._warn(metric, *weight_caveats([member for subject in subjects for member in subject.members]))
        layouts, known = defaultdict(list), dict[object, _Layout]()
        for subject in subjects:
            try:
                layouts[self._layout(subject, known)].append(subject)
            except InvalidInputError as error:
                self._warn(metric, Caveat("left_out", f"Some have no rows for {quoted(metric)}: {error}."))
        for layout, alike in layouts.items():
            yield from self._of_alike(metric, layout, alike)

    def _layout(self, subject: Subject, known: dict[object, _Layout]) -> _Layout:
        """What its metric is, and the periods and the clock by which it is read."""
        name, timezone = quoted(subject.element.id), stored_settings(subject.element.settings).timezone
        sources = list(subject.members)
        kpi = sources[0].kpi if len(sources) == 1 else common_kpi(subject.element, sources)
        if self.loads is not None:
            if (load := self.loads.get(subject.element.key)) is None:
                raise InvalidInputError(f"{name} lacks the metric that tells its busy hour")
            common_kpi(load.element, load.members)
            sources += load.members
        alike = kpi, timezone, *dict.fromkeys(source.stored[3:6] for source in sources)
        if alike not in known:
            lattices = list(by_lattice(sources))
            known[alike] = _Layout(kpi, self._lattice(name, lattices, Calendar(timezone)), timezone)
        return known[alike]

    def _lattice(self, name: str, lattices: list[Lattice], calendar: Calendar) -> Lattice:
        start_s = self.extent_s[0]
        longest_s = self.interval.nominal_s if self.interval else DAY_S
        if self.loads is None:
            lattice = common_lattice(lattices, start_s, calendar)
        else:
            hours = Lattice(HOUR_S, -int(calendar.offsets_s(start_s)) % HOUR_S)
            lattice, longest_s = common_lattice([*lattices, hours], start_s, calendar), HOUR_S
        if longest_s % lattice.interval_s:
            raise InvalidInputError(
                f"{name} has periods of {format_span(lattice.interval_s)}, "
                f"which don't make up those of {format_span(longest_s)}"
            )
        edges_s = lattice.times_s(lattice.nearest(start_s) + np.arange(2))
        if any(edges_on(own, edges_s) is None for own in lattices):
            raise InvalidInputError(f"the periods of the series of {name} start at different times")
        return lattice

    def _of_alike(self, metric: str, layout: _Layout, subjects: Sequence[Subject]) -> Iterator[Figures]:
        kpi, lattice, timezone = layout
        calendar = Calendar(timezone)
        given_from_s, given_to_s = self.span.instants_s(calendar)
        from_s = self.extent_s[0] if given_from_s is None else given_from_s
        to_s = self.extent_s[1] if given_to_s is None else given_to_s
        first = lattice.first_from(max(from_s, self.extent_s[0]))
        end = lattice.first_from(min(to_s, self.extent_s[1]))
        if first >= end:
            return
        grid = lattice.grid(first, end, calendar)
        edges_s = self._edges_s(grid, from_s, to_s)
        self._admit(subjects, grid, edges_s.size - 1)
        at_once = max(_VALUES_AT_ONCE // grid.size, 1)
        for at in range(0, len(subjects), at_once):
            yield self._of_block(metric, kpi, subjects[at : at + at_once], grid, edges_s)

    def _edges_s(self, grid: Grid, from_s: int, to_s: int) -> Ints:
        """The bounds of the report's periods, as far as they hold any of the grid."""
        if self.interval is None:
            return np.array([from_s, to_s])
        if self.interval.nominal_s == grid.interval_s:
            return np.append(grid.times_s, grid.end_s)
        since_s = from_s if self.interval.days > 1 else grid.start_s
        from_monday = self.span.from_ is None
        edges_s = period_edges_s(since_s, grid.end_s, self.interval, grid.calendar, from_monday=from_monday)
        return edges_s[edges_s.searchsorted(grid.start_s, side="right") - 1 :]

    def _admit(self, subjects: Sequence[Subject], grid: Grid, periods: int) -> None:
        remedy = "give from and to, under, or fewer metrics"
        self._samples += sum(
            grid.size * grid.interval_s // m.stored.interval_s for s in subjects for m in s.members
        )
        if self._samples > MAX_SAMPLES:
            raise InvalidInputError(
                f"the report needs more than the limit of {MAX_SAMPLES:,} samples; {remedy}"
            )
        self._rows += len(subjects) * periods
        held = min(self._samples, max(_VALUES_AT_ONCE, grid.size))
        reserve(
            "the report", _BYTES_A_VALUE * held + _BYTES_A_ROW * self._rows, f"{remedy}, or a longer interval"
        )

    def _of_block(
        self, metric: str, kpi: Kpi, subjects: Sequence[Subject], grid: Grid, edges_s: Ints
    ) -> Figures:
        sums, columns = self._sums(metric, subjects, grid), grid.times_s.searchsorted(edges_s)
        busy_hour_s = np.full((len(subjects), edges_s.size - 1), np.nan)
        if self.loads is not None:
            loads = [self.loads[subject.element.key] for subject in subjects]
            load_sums = self._sums(loads[0].members[0].stored.metric, loads, grid)
            sums, busiest = sums.in_busy_hours(load_sums, grid.day, np.array([len(s.members) for s in loads]))
            if self.interval and self.interval.nominal_s == DAY_S:
                busy_hour_s[:, np.diff(columns) > 0] = np.where(busiest < 0, np.nan, grid.times_s[busiest])
        cells = np.array([[len(subject.members)] for subject in subjects])
        if cells.max() > 1:
            above = stored_settings(subjects[0].element.settings).unit_of(metric)
            self._warn(metric, *summed_ratio_caveats(metric, kpi, sums.values(summed=False), cells, above))
        sums = sums.over_time(columns)
        is_summed = self.loads is None and (kpi.is_amount if kpi.kind else kpi.unit == CALLS)
        coverage = np.minimum(quotient(sums.reported, _expected(subjects, grid.lattice, edges_s)), 1)
        weight = sums.weight if kpi.weight else np.full(sums.weight.shape, np.nan)
        value = sums.values(summed=is_summed)
        return Figures(subjects, kpi, grid.calendar, edges_s[:-1], value, coverage, weight, busy_hour_s)

    def _sums(self, metric: str, subjects: Sequence[Subject], grid: Grid) -> Sums:
        sums, alike = Sums.zeros(len(subjects), grid.size), defaultdict(list)
        for row, subject in enumerate(subjects):
            for member in subject.members:
                alike[member.kpi, member.stored.interval_s].append((row, member))
        for (kpi, interval_s), members in alike.items():
            at_once = max(_VALUES_AT_ONCE * interval_s // (grid.size * grid.interval_s), 1)
            for at in range(0, len(members), at_once):
                give_way()
                drop_if_abandoned()
                rows, sources = zip(*members[at : at + at_once], strict=True)
                readings = _until_retired(read_kpi(self.tx, sources, grid), sources, grid)
                self._warn(metric, *range_caveats(metric, kpi, readings.values))
                sums.add(kpi, readings, np.array(rows))
        return sums

    def _warn(self, metric: str, *found: Caveat) -> None:
        for caveat in found:
            self.warnings.setdefault((metric, caveat.code), caveat)


def _retired_s(sources: Sequence[Source]) -> Ints:
    return np.array([_NEVER_S if s.element.retired_s is None else s.element.retired_s for s in sources])


def _until_retired(readings: KpiReadings, sources: Sequence[Source], grid: Grid) -> KpiReadings:
    if (retired_s := _retired_s(sources)).min() >= grid.end_s:
        return readings
    in_service = grid.times_s < retired_s[:, None]
    values, weights = readings
    return KpiReadings(
        np.where(in_service, values, np.nan),
        None if weights is None else np.where(in_service, weights, np.nan),
    )


def _expected(subjects: Sequence[Subject], lattice: Lattice, edges_s: Ints) -> Floats:
    """The samples that each should have: a cell counts from the period of its first until it is retired."""

    @cache
    def of_cell(stored_from: tuple[int, int, str, int], retired_s: int | None) -> Ints:
        own, first_slot = Lattice(*stored_from[:3]), stored_from[3]
        until_s = edges_s if retired_s is None else np.minimum(edges_s, retired_s)
        slots = lattice.nearest(until_s)
        slots += lattice.times_s(slots) < until_s
        counts: Ints = np.diff(slots) * (edges_s[1:] > own.times_s(first_slot))
        return counts

    return np.array(
        [sum(of_cell(m.stored[3:7], m.element.retired_s) for m in subject.members) for subject in subjects],
        float,
    )
