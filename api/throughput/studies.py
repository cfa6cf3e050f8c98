"""What the last two weeks say of stored cells: their curves, their busy hours, and their sectors."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from busyhour.api.network.settings import stored_settings
from busyhour.api.throughput.cells import Cell, cells_of
from busyhour.api.throughput.hours import Hours, local_day, read_hours
from busyhour.core.errors import Caveat, quoted
from busyhour.core.series import HOUR_S, WEEK_S, format_span
from busyhour.core.throughput import bands
from busyhour.core.throughput.busy_hours import busy_load
from busyhour.core.throughput.curve import Curves, fit_curves
from busyhour.core.throughput.doubts import CURVE_CHANGED, ENOUGH_HOURS, has_changed
from busyhour.core.throughput.remedies import Carrier, Sector
from busyhour.db import Connection
from busyhour.db.network import elements, tree
from busyhour.db.throughput import bands as stored_bands

DAYS = 14
_MOST_LENDERS = 40
_MOST_CARRIERS = 16
"""More cells than this share a sector's name only because their parent is no site."""


@dataclass(frozen=True, eq=False)
class Study:
    cell: Cell
    curve: Curves
    """Of this cell alone."""
    utilization: float
    """In the busiest hour of a usual week."""
    busy_second_of_week: int
    bandwidth_mhz: float | None
    """That the curve and the utilization are for."""
    hours: Hours
    row: int
    warnings: tuple[Caveat, ...]

    @property
    def is_sound(self) -> bool:
        """Whether decisions may rest on its curve."""
        return bool(
            self.curve.hours[0] >= self.hours_needed and not self.curve.rises[0] and self.utilization > 0
        )

    @property
    def hours_needed(self) -> int:
        """A week of periods will do, if they are long."""
        return min(ENOUGH_HOURS, WEEK_S // self.hours.grid.interval_s)

    def carrier(self, target_mbps: float) -> Carrier:
        rate, floor = float(self.curve.rate_mbps[0]), float(self.curve.floor[0])
        return Carrier(self.cell.element.id, self.utilization, rate, floor, target_mbps, self.bandwidth_mhz)


class Studies:
    """Of some cells and the other carriers of their sectors, up to `to_s`."""

    def __init__(self, tx: Connection, cells: Sequence[Cell], to_s: int, metric: str | None = None) -> None:
        """`metric` is the throughput that the cells were asked for."""
        self._tx, self._to_s, self._metric = tx, to_s, metric
        self._sectors = _sectors_of(tx, cells, to_s)
        known = {cell.element.key for cell in cells}
        others = [other for sector in self._sectors.values() for other in sector if other.key not in known]
        self._studies = {
            study.cell.element.key: study for study in self._studied([*cells, *cells_of(tx, others, metric)])
        }
        self._borrow()

    def of(self, cell: Cell) -> Study:
        """For a cell that has a utilization."""
        return self._studies[cell.element.key]

    def neighbours(self, cell: Cell) -> list[Study]:
        """The other carriers of its sector that still report."""
        found = (self._studies.get(other.key) for other in self._others(cell))
        end_s = min(cell.end_s, self._to_s)
        return [study for study in found if study and study.cell.end_s > end_s - WEEK_S]

    def sector(self, cell: Cell, carriers: Sequence[Carrier]) -> Sector:
        """`carriers` are the cell's and those of its neighbours."""
        held = sum(stored_settings(other.settings).bandwidth_mhz or 0 for other in self._others(cell))
        is_known = _sector_key(cell.element) in self._sectors
        return Sector(tuple(carriers), is_known, held, cell.settings.max_sector_bandwidth_mhz)

    def _others(self, cell: Cell) -> list[elements.Element]:
        key = _sector_key(cell.element)
        return [
            other for other in (self._sectors.get(key, ()) if key else ()) if other.key != cell.element.key
        ]

    def _studied(self, cells: Iterable[Cell]) -> Iterator[Study]:
        def days(cell: Cell) -> range:
            last = local_day(cell.settings.timezone, min(cell.end_s, self._to_s) - 1)
            return range(last + 1 - DAYS, last + 1)

        whole = (cell for cell in cells if cell.utilization)
        for hours in read_hours(self._tx, whole, days, self._to_s):
            yield from _study(hours)

    def _borrow(self) -> None:
        light = [study for study in self._studies.values() if bands.has_seen_little_load(study.curve)[0]]
        above = tree.with_ancestors(self._tx, (study.cell.element.key for study in light))
        pools: dict[tuple[str | None, int | None, bool], list[Study]] = defaultdict(list)
        for study in light:
            *lower, top = tree.lineage(above, study.cell.element.key)
            # Where sites or cells are the top of the tree, the network is the whole store.
            network_key = top.key if len(lower) > 1 else None
            pools[study.cell.settings.band, network_key, bool(study.bandwidth_mhz)].append(study)
        for (name, top_key, per_mhz), borrowers in pools.items():
            band = self._band(name, top_key, per_mhz) if name else None
            for study in borrowers:
                self._studies[study.cell.element.key] = _with_band(study, name, band)

    def _band(self, name: str, top_key: int | None, per_mhz: bool) -> bands.Band | None:
        found = stored_bands.cells(self._tx, name, top_key, _MOST_LENDERS)
        lenders = [
            e for e in found if stored_settings(e.settings).band == name and not e.is_retired(self._to_s)
        ]
        unread = cells_of(self._tx, (e for e in lenders if e.key not in self._studies), self._metric)
        studies = [*(self._studies[e.key] for e in lenders if e.key in self._studies), *self._studied(unread)]
        widths = np.array([study.bandwidth_mhz if per_mhz else 1 for study in studies], float)
        speeds = [bands.loaded_log_speeds(study.curve, widths[[at]])[0] for at, study in enumerate(studies)]
        return bands.band_of(np.array(speeds))


def _sector_key(element: elements.Element) -> tuple[int, str] | None:
    sector = stored_settings(element.settings).sector
    return (element.parent_key, sector) if element.parent_key and sector else None


def _sectors_of(
    tx: Connection, cells: Sequence[Cell], to_s: int
) -> dict[tuple[int, str], list[elements.Element]]:
    sectors: dict[tuple[int, str], list[elements.Element]] = {
        key: [] for cell in cells if (key := _sector_key(cell.element))
    }
    for element in tree.with_descendants(tx, {site for site, _ in sectors}).values():
        if (key := _sector_key(element)) and key in sectors and not element.is_retired(to_s):
            sectors[key].append(element)
    return {key: carriers for key, carriers in sectors.items() if len(carriers) <= _MOST_CARRIERS}


def _study(hours: Hours) -> Iterator[Study]:
    grid, speed = hours.grid, hours.throughput_mbps
    load = np.where(hours.is_misread[:, None], np.nan, hours.utilization)
    is_recent = grid.times_s >= grid.end_s - WEEK_S
    earlier, recent = (fit_curves(load[:, part], speed[:, part]) for part in (~is_recent, is_recent))
    changed = has_changed(earlier, recent)
    curves = recent.where(changed, fit_curves(load, speed))
    busy = busy_load(np.where(changed[:, None] & ~is_recent, np.nan, load), grid)
    for row, cell in enumerate(hours.cells):
        warnings = (*reading_caveats(hours, row), *([CURVE_CHANGED] if changed[row] else []))
        utilization = float(busy.utilization[row])
        curve, second = curves[row : row + 1], int(busy.second_of_week[row])
        yield Study(cell, curve, utilization, second, hours.bandwidth_mhz(row), hours, row, warnings)


def reading_caveats(hours: Hours, row: int) -> Iterator[Caveat]:
    if hours.is_misread[row] and (source := hours.cells[row].utilization):
        message = (
            f"{quoted(source.stored.metric)} goes far above {source.kpi.ceiling:g}, where a utilization in "
            "its unit ends, so it can't be used. If it is in percent, declare its unit as %."
        )
        yield Caveat("utilization_out_of_range", message)
    if hours.grid.interval_s > HOUR_S:
        message = (
            f"Samples of {format_span(hours.grid.interval_s)} are taken for busy hours. If they are means "
            "over all that time, the busy hour is slower."
        )
        yield Caveat("long_periods", message)


def _with_band(study: Study, name: str | None, band: bands.Band | None) -> Study:
    if name is None:
        caveat = Caveat(
            "band_unknown", "Without `band`, a lightly loaded cell can't borrow from cells like it."
        )
    elif band is None:
        message = f"Too few cells of the band {quoted(name)} have seen enough load to borrow from."
        caveat = Caveat("band_too_light", message)
    else:
        message = (
            f"Its speed under load is borrowed in part from {band.cells} cells of the band {quoted(name)}."
        )
        caveat = Caveat("borrowed_from_band", message)
        study = replace(study, curve=bands.borrow(study.curve, np.array([study.bandwidth_mhz or 1.0]), band))
    return replace(study, warnings=(*study.warnings, caveat))
