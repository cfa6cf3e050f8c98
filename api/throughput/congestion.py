"""The weekly list of congested cells, each with its cause and its remedy."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import get_args

from pydantic import TypeAdapter

from busyhour.api.context import Context
from busyhour.api.throughput.advice import sector_of
from busyhour.api.throughput.cells import Cell, cells_of
from busyhour.api.throughput.congestion_schemas import CongestedCell, Congestion, CongestionQuery
from busyhour.api.throughput.hours import local_day, read_hours
from busyhour.api.throughput.rules import Check, Congested, rule_of
from busyhour.api.throughput.studies import Studies, reading_caveats
from busyhour.api.workload import reserve
from busyhour.core.errors import Caveat, quoted
from busyhour.core.series import Calendar
from busyhour.core.throughput.doubts import CURVE_RISES, DEMAND_HIDDEN, HIDES_DEMAND
from busyhour.core.throughput.remedies import Remedy
from busyhour.db import Connection
from busyhour.db.network import elements, tree

_HEADROOM = 1.1
"""A remedy allows for a tenth more traffic, so that the cell isn't back on the list a week later."""
_ADVISED_AT_ONCE, _BYTES_AN_ELEMENT = 1000, 5000
_Rank = tuple[float, float, float, str]
_RANK: TypeAdapter[_Rank] = TypeAdapter(_Rank)

_NO_UTILIZATION = Caveat(
    "metric_missing",
    "Without a metric that `metrics` declares as a `utilization`, a cell has no busy hour to check.",
)


def congestion_page(context: Context, query: CongestionQuery) -> Congestion:
    after, whole = query.position(_RANK), whole_list(context, query)
    rows = [line for line in whole.items if after is None or _rank(line) > after]
    return whole.model_copy(update=dict(query.page(rows[: query.limit + 1], lambda line: line, _rank)))


def whole_list(context: Context, query: CongestionQuery) -> Congestion:
    with context.database.reading() as tx:
        chosen = tree.selection(tx, under_id=query.under)
        chosen += [elements.elements.c.key.in_(elements.tagged(query.tag))] if query.tag else []
        found = elements.by_key(tx, *chosen)
        reserve("the list", _BYTES_AN_ELEMENT * len(found), "give under or tag")
        search = _Search(tx, cells_of(tx, found.values()), query, context.now_s())
        lines = sorted(search.lines(), key=_rank)
    counts = Counter(line.remedy for line in lines)
    return Congestion(
        warnings=list(search.warnings()),
        items=[
            line
            for line in lines
            if query.cause in (None, line.cause) and query.remedy in (None, line.remedy)
        ],
        next_cursor=None,
        to=search.to,
        cells_checked=search.checked,
        cells_congested=len(lines),
        counts={remedy: counts[remedy] for remedy in get_args(Remedy)},
    )


def _rank(line: CongestedCell) -> _Rank:
    """The most days, then the slowest, then the fullest."""
    speed = line.busy_hour_throughput_mbps
    return (
        -line.days_congested / line.of_days,
        1e300 if speed is None else speed,
        -line.busy_hour_utilization,
        line.element,
    )


class _Search:
    """Among some cells. It collects which of them each warning is about."""

    def __init__(self, tx: Connection, cells: Sequence[Cell], query: CongestionQuery, now_s: int) -> None:
        self._tx, self._doubted = tx, defaultdict[Caveat, list[str]](list)
        self._cells = [cell for cell in cells if cell.utilization]
        for cell in cells:
            if cell.throughput and not cell.utilization:
                self._doubt(cell, _NO_UTILIZATION)
        newest_s = min(max((cell.end_s for cell in self._cells), default=now_s), now_s)
        self._to_s = cache(lambda zone: Calendar(zone).instant_s(query.to) if query.to else newest_s)
        zone = self._cells[0].settings.timezone if self._cells else None
        self.to = Calendar(zone).format_one(self._to_s(zone)) if zone else None
        self.checked = 0
        # Without `to`, an order that was installed after the newest samples counts too.
        zones = {cell.settings.timezone for cell in self._cells}
        self._until_s = max(map(self._to_s, zones), default=now_s) if query.to else now_s + 1

    def lines(self) -> Iterator[CongestedCell]:
        listed = {found.cell.element.key: found for found in self._congested()}
        parent_keys = {found.cell.element.parent_key for found in listed.values()}
        parents = tree.with_ancestors(self._tx, (key for key in parent_keys if key))
        by_site = sorted(listed.values(), key=lambda found: found.cell.element.parent_key or 0)
        for first in range(0, len(by_site), _ADVISED_AT_ONCE):
            part = by_site[first : first + _ADVISED_AT_ONCE]
            studies = Studies(self._tx, [found.cell for found in part], self._until_s)
            for found in part:
                parent = parents.get(found.cell.element.parent_key or 0)
                yield self._line(found, parent.id if parent else None, studies, listed)

    def warnings(self) -> Iterator[Caveat]:
        if not self._cells and not self._doubted:
            yield _NO_UTILIZATION
        for caveat, ids in self._doubted.items():
            which = quoted(min(ids)) if len(ids) == 1 else f"{len(ids):,} cells, such as {quoted(min(ids))}"
            yield Caveat(caveat.code, f"{caveat.message} This concerns {which}.")

    def _doubt(self, cell: Cell, caveat: Caveat) -> None:
        self._doubted[caveat].append(cell.element.id)

    def _congested(self) -> Iterator[Congested]:
        in_service = (c for c in self._cells if not c.element.is_retired(self._to_s(c.settings.timezone)))
        rules = {cell.element.key: rule_of(cell) for cell in self._cells}

        def days(cell: Cell) -> range:
            end = local_day(cell.settings.timezone, self._to_s(cell.settings.timezone))
            return range(end - rules[cell.element.key].of_days, end)

        for hours in read_hours(self._tx, in_service, days, self._until_s):
            check = Check(hours, [rules[cell.element.key] for cell in hours.cells])
            for row, cell in enumerate(hours.cells):
                for caveat in (*reading_caveats(hours, row), *check.caveats(row)):
                    self._doubt(cell, caveat)
            self.checked += int(check.is_possible.sum())
            yield from check.congested()

    def _line(
        self, found: Congested, parent: str | None, studies: Studies, listed: dict[int, Congested]
    ) -> CongestedCell:
        cell, study, sector = found.cell, studies.of(found.cell), sector_of(found, studies, listed)
        advice = sector.advice(_HEADROOM)
        warnings = [*sector.caveats(advice)]
        warnings += [DEMAND_HIDDEN] if found.utilization >= HIDES_DEMAND else []
        warnings += [CURVE_RISES] if study.curve.rises[0] else []
        for caveat in warnings:
            self._doubt(cell, caveat)
        return CongestedCell(
            element=cell.element.id,
            parent=parent,
            sector=cell.settings.sector,
            band=cell.settings.band,
            days_congested=found.days,
            of_days=found.rule.of_days,
            since=found.since,
            last_busy_hour=found.last_busy_hour,
            busy_hour_utilization=found.utilization,
            busy_hour_throughput_mbps=found.throughput_mbps,
            busy_hour_volume_gb=found.volume_gb,
            busy_hour_values=found.values,
            min_throughput_mbps=sector.carriers[0].target_mbps or None,
            throughput_metric=cell.throughput.stored.metric if cell.throughput else None,
            bandwidth_mhz=study.bandwidth_mhz,
            explanation=advice.sentence,
            warning_codes=[caveat.code for caveat in warnings],
            **advice._asdict(),
        )
