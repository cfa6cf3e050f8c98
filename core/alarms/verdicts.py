"""The detectors' verdicts on stored samples, worked out when they are first asked for."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from busyhour.core.alarms.model import Element
from busyhour.core.alarms.network import Cell, Network, Policy
from busyhour.core.arrays import Floats, Ints
from busyhour.core.kpis import Kpi, KpiReadings
from busyhour.core.network.aligning import edges_on
from busyhour.core.outliers import Verdicts, judge, judge_kpi, kpi_lookback
from busyhour.core.series import MAX_SLOTS, Grid, Lattice

VALUES_AT_ONCE = 2_000_000
_MANY_SAMPLES = 500
"""Of so many at once, the plainly normal get the narrowest band, which is faster and alters no alarm."""
_NONE = np.zeros(0, np.int64)


class Judgements(NamedTuple):
    """Verdicts on the samples of several cells, each cell's in time order."""

    key: Ints
    slot: Ints
    weight: Floats
    verdicts: Verdicts

    def take(self, chosen: Ints | slice) -> "Judgements":
        return Judgements(
            self.key[chosen], self.slot[chosen], self.weight[chosen], self.verdicts.take(chosen)
        )


def address(key: Ints, slot: Ints) -> Ints:
    """One number that sorts samples by element and then by time."""
    return (key << 36) + slot


class Judge:
    """Of one metric on one lattice. A verdict depends only on the samples before it, so it can be kept."""

    def __init__(
        self, network: Network, metric: str, lattice: Lattice, accepted_s: Mapping[int, int]
    ) -> None:
        self.network, self.metric, self.lattice, self._accepted_s = network, metric, lattice, accepted_s
        self.known = Judgements(_NONE, _NONE, np.zeros(0), Verdicts.undecided(_NONE, _NONE, np.zeros(0)))
        self._addresses = _NONE
        self._covered: dict[int, tuple[int, int]] = {}

    def cover(self, spans: Sequence[tuple[Cell, int, int]]) -> None:
        """Make sure that each cell's samples from a first up to an end slot are `known`."""
        alike = defaultdict(list)
        for cell, first, end in spans:
            low, high = self._covered.get(cell.element.key, (end, first))
            if first < end and (first < low or high < end):
                span = self._covered[cell.element.key] = min(first, low), max(end, high)
                alike[cell.policy, span[0] >> 10].append((cell, *span))  # Those far apart share no grid.
        if parts := [part for some in alike.values() for part in self._judged(some)]:
            parts.append(self.known)
            key, slot, weight = (np.concatenate([part[column] for part in parts]) for column in range(3))
            self._addresses, first_seen = np.unique(address(key, slot), return_index=True)
            columns = (np.concatenate([getattr(p.verdicts, f.name) for p in parts]) for f in fields(Verdicts))
            self.known = Judgements(key, slot, weight, Verdicts(*columns)).take(first_seen)

    def find(self, key: Ints, slot: Ints) -> Ints:
        """Where each of these samples is in `known`, or -1."""
        first, end = (self._addresses.searchsorted(address(key, slot), side) for side in ("left", "right"))
        return np.where(first < end, first, -1)

    def within(self, spans: Sequence[tuple[int, int, int]]) -> tuple[Judgements, Ints]:
        """What is known in each (element key, first slot, end slot) in turn, and the edges between them."""
        key, *slots = np.array(spans, np.int64).reshape(-1, 3).T
        first, end = (self._addresses.searchsorted(address(key, slot)) for slot in slots)
        sizes = np.maximum(end - first, 0)
        edges = np.append(0, sizes.cumsum())
        return self.known.take(np.repeat(first - edges[:-1], sizes) + np.arange(edges[-1])), edges

    def column(self, name: str, found: Ints) -> Floats:
        """A field of the verdicts that `find` gave, with NaN where there is none."""
        values = self.known.weight if name == "weight" else getattr(self.known.verdicts, name)
        return np.where(found >= 0, values[found], np.nan) if values.size else np.full(found.shape, np.nan)

    def grid(self, policy: Policy, kpi: Kpi, first: int, end: int) -> Grid:
        """The slots from `first` up to `end`, after the baseline that they are judged on."""
        lookback = policy.detection.lookback if kpi.is_traffic else kpi_lookback
        # Only at a second's interval is the baseline longer than a grid can be.
        start = min(first, max(first - lookback(self.lattice.interval_s), end - MAX_SLOTS))
        return self.lattice.grid(start, end, policy.calendar).shared()

    def read(self, cells: Sequence[Cell], grid: Grid) -> KpiReadings:
        """A row for each cell, without what lies in maintenance windows and events."""
        found = self._readings(cells, self.metric, grid)
        masked = self.network.windows([cell.element.key for cell in cells], grid.start_s, grid.end_s)
        mask = cache(grid.overlapping)
        for row, cell in enumerate(cells if masked else ()):
            if spans_s := masked.get(cell.element.key):
                found.values[row, mask(tuple(spans_s))] = np.nan
        return found

    def of_totals(
        self,
        groups: Sequence[Element],
        grid: Grid,
        totals: Floats,
        rows: Ints,
        columns: Ints,
        min_change: float | None = None,
    ) -> Verdicts:
        detection = replace(self.network.policy(groups[0]).detection, is_total=True)
        if min_change is not None:
            detection = replace(detection, min_change=min_change)
        return judge(grid, totals, rows, columns, detection, self._accepted(groups))

    def _judged(self, spans: Sequence[tuple[Cell, int, int]]) -> Iterator[Judgements]:
        """Of cells with one policy, as many at a time as fit in memory."""
        policy, bounds = spans[0][0].policy, np.array([span[1:] for span in spans])
        kpi, load = policy.kpi(self.metric), policy.loads.get(self.metric)
        at_once = max(VALUES_AT_ONCE // self.grid(policy, kpi, int(bounds.min()), int(bounds.max())).size, 1)
        for at in range(0, len(spans), at_once):
            cells, own = [span[0] for span in spans[at : at + at_once]], bounds[at : at + at_once]
            slots, grid = (
                np.arange(own.min(), own.max()),
                self.grid(policy, kpi, int(own.min()), int(own.max())),
            )
            values, weights = self.read(cells, grid)
            rows, among = np.nonzero(
                (own[:, :1] <= slots) & (slots < own[:, 1:]) & ~np.isnan(values[:, -slots.size :])
            )
            if not rows.size:
                continue
            columns, accepted_s = slots[among] - grid.first_slot, self._accepted([c.element for c in cells])
            if kpi.is_traffic:
                detection = replace(policy.detection, draws_bands=rows.size < _MANY_SAMPLES)
                verdicts = judge(grid, values, rows, columns, detection, accepted_s)
            else:
                loads = (
                    self._readings(cells, load, grid).values / (policy.kpi(load).ceiling or 1)
                    if load
                    else None
                )
                verdicts = judge_kpi(
                    grid, values, rows, columns, kpi, policy.detection, weights, loads, accepted_s
                )
            keys = np.array([cell.element.key for cell in cells])[rows]
            yield Judgements(
                keys,
                slots[among],
                np.ones(rows.size) if weights is None else weights[rows, columns],
                verdicts,
            )

    def _readings(self, cells: Sequence[Cell], metric: str, grid: Grid) -> KpiReadings:
        """Those of cells with a shorter interval are combined, as in a group's total that is read."""
        alike, parts = defaultdict(list), []
        for row, cell in enumerate(cells):
            alike[id(cell.lattice), cell.policy].append(row)  # A lattice is slow to hash.
        for (_, policy), rows in alike.items():
            lattice = cells[rows[0]].lattice
            if (edges := edges_on(lattice, np.append(grid.times_s, grid.end_s))) is not None:
                kpi, some, span = policy.kpi(metric), [cells[row] for row in rows], edges[[0, -1]].tolist()
                weights = self._samples(some, kpi.weight, *span) if kpi.weight else None
                found = KpiReadings.of(kpi, self._samples(some, policy.source(metric), *span), weights)
                parts.append((rows, found.over_time(kpi, edges[:-1] - edges[0])))
        if len(parts) == len(alike) == 1:
            return parts[0][1]
        values, weights = np.full((2, len(cells), grid.size), np.nan)
        for rows, found in parts:
            values[rows], weights[rows] = found.values, 1 if found.weights is None else found.weights
        return KpiReadings(values, weights if any(found.weights is not None for _, found in parts) else None)

    def _samples(self, cells: Sequence[Cell], metric: str, first: int, end: int) -> Floats:
        """Of the same elements as these cells. They are missing where this metric has other periods."""
        if cells[0].metric == metric:
            return self.network.samples(cells, first, end)
        others = self.network.cells([cell.element for cell in cells], metric)
        others = [other for other in others if other.is_on(cells[0].lattice)]
        if len(others) == len(cells):
            return self.network.samples(others, first, end)
        values, row_of = (
            np.full((len(cells), end - first), np.nan),
            {c.element.key: n for n, c in enumerate(cells)},
        )
        if others:
            values[[row_of[other.element.key] for other in others]] = self.network.samples(others, first, end)
        return values

    def _accepted(self, elements: Sequence[Element]) -> Ints | None:
        if not self._accepted_s:
            return None
        lineage = self.network.lineage(elements)
        return np.array([max(self._accepted_s.get(up.key, 0) for up in lineage[own.key]) for own in elements])
