"""The busy hours before and after an order was installed, at its cell and at similar ones."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from busyhour.api.context import Context
from busyhour.api.conventions.fields import Analysis, Schema, Timestamp, or_null
from busyhour.api.conventions.queries import DEFAULT_METRIC, Label
from busyhour.api.history.stored_series import Source, sources_of
from busyhour.api.network.equipment import DEFAULT_BLOCKING_METRIC
from busyhour.api.network.settings import ElementSettings, stored_settings
from busyhour.api.orders.installation import capacity_of
from busyhour.api.workload import give_way, reserve
from busyhour.core.arrays import Floats
from busyhour.core.capacity.offered import demand
from busyhour.core.errors import Caveat, ConflictError, InvalidInputError, quoted
from busyhour.core.loss.erlang_b import erlang_b
from busyhour.core.orders.effect import FEWEST_FOR_BOUNDS, busy_hours, by_hour, effect, mean_in
from busyhour.core.series import CARRIED_ERLANG, DAY_S, OFFERED_ERLANG, Series
from busyhour.db import Connection
from busyhour.db.history import windows
from busyhour.db.network import tree
from busyhour.db.network.elements import Element
from busyhour.db.orders import book, neighbours

_NEIGHBOURS, _CANDIDATES, _SIMILAR = 300, 40, 10
_BYTES_A_PERIOD = 200


class EffectQuery(Schema):
    weeks: Annotated[int, Field(ge=1, le=13)] = 4
    """How far to look on each side of the installation."""
    metric: Label | None = None
    """The load whose busiest hour of each day counts: by default `traffic`, or a data cell's utilization."""


class Period(Schema):
    start: Timestamp
    end: Timestamp
    days: int
    """Those with a busy hour."""


class Measure(Schema):
    """Means over each day's busy hour."""

    name: str
    """A metric, or for a voice cell `carried_erlang` and `loss` by Erlang's formula."""
    unit: str | None
    before: float | None
    after: float | None
    similar_before: float | None
    similar_after: float | None
    expected: float | None
    """Afterwards, had the cell changed as the similar ones did."""
    effect: float | None
    """`after` less `expected`."""
    lower: float | None
    """The effect lies between this and `upper` with a chance of 90%, by how the similar cells scatter."""
    upper: float | None


class OrderEffect(Analysis):
    order: int
    element: str
    installed_at: Timestamp
    before: Period
    after: Period
    measures: list[Measure]
    similar_cells: list[str]
    """Nearby cells that were about as full and as large, and whose capacity stayed as it was."""


class _Means(NamedTuple):
    unit: str | None
    is_share: bool
    before: float
    after: float


class _Cell(NamedTuple):
    element: Element
    days: tuple[int, int]
    measures: dict[str, _Means]
    traits: Floats
    """The logs of its load and of its fullness before, by which cells are alike."""


def order_effect(context: Context, order_id: int, query: EffectQuery) -> OrderEffect:
    with context.database.reading() as tx:
        order = book.get(tx, order_id)
        if order.installed_s is None:
            raise ConflictError(f"order {order_id} is {order.state}; it has an effect once it is installed")
        element = book.owners(tx, [order])[order.element_key]
        study = _Study.of(tx, order, element, query)
        own = study.cell(element)
        similar = study.similar_to(own) if all(own.days) else []
        warnings = list(_caveats(own, len(similar), study))
    measures = []
    for name, (unit, is_share, before, after) in own.measures.items():
        others = np.array([cell.measures[name][2:] for cell in similar if name in cell.measures]).reshape(
            -1, 2
        )
        found = effect(before, after, others, is_share=is_share)
        measures.append(Measure(name=name, unit=unit, **{k: or_null(v) for k, v in found._asdict().items()}))
    calendar = stored_settings(element.settings).calendar
    stamps = [
        calendar.format(calendar.instants_s([days.start * DAY_S, days.stop * DAY_S])) for days in study.sides
    ]
    return OrderEffect(
        warnings=warnings,
        order=order.id,
        element=element.id,
        installed_at=calendar.format_one(order.installed_s),
        before=Period(start=stamps[0][0], end=stamps[0][1], days=own.days[0]),
        after=Period(start=stamps[1][0], end=stamps[1][1], days=own.days[1]),
        measures=measures,
        similar_cells=[cell.element.id for cell in similar],
    )


def _caveats(own: _Cell, similar: int, study: "_Study") -> Iterator[Caveat]:
    if min(own.days) < 7:
        message = (
            "There are {} whole day(s) of traffic before and {} after; a week of each is needed to tell."
        )
        yield Caveat("few_days", message.format(*own.days))
    if all(own.days) and similar < FEWEST_FOR_BOUNDS:
        message = f"{similar} similar cell(s) were left alone, too few to tell the effect from chance."
        yield Caveat("few_similar_cells", message)
    if len(study.changes_s(own.element)) > 1:
        yield Caveat("other_changes", "The capacity changed more than once in these weeks; give fewer weeks.")


@dataclass(frozen=True)
class _Study:
    tx: Connection
    order: book.Order
    metric: str
    sides: tuple[range, range]
    """The local days before and after. The day of the works is in neither."""
    span_s: tuple[int, int]

    @classmethod
    def of(cls, tx: Connection, order: book.Order, element: Element, query: EffectQuery) -> "_Study":
        settings = stored_settings(element.settings)
        utilization = _of_kind(settings, "utilization") if order.bandwidth_mhz else []
        metric = query.metric or next(iter(utilization), DEFAULT_METRIC)
        if not (found := sources_of(tx, [element], metric)):
            raise InvalidInputError(
                f"metric: {quoted(element.id)} has no samples of {quoted(metric)}; name its load's metric"
            )
        stored, calendar = found[0].stored, settings.calendar
        works_s, end_s = calendar.clock_s(
            [order.installed_s or 0, int(stored.lattice.times_s(stored.end_slot))]
        )
        last, first = int(works_s // DAY_S), int(-(-works_s // DAY_S))
        days = min(max(int(end_s // DAY_S) - first, 0), 7 * query.weeks)
        sides = range(last - 7 * query.weeks, last), range(first, first + (days - days % 7 or days))
        from_s, to_s = calendar.instants_s([sides[0].start * DAY_S, sides[1].stop * DAY_S]).tolist()
        return cls(tx, order, metric, sides, (from_s, to_s))

    def changes_s(self, element: Element) -> set[int]:
        """When its capacity changed within the span."""
        history = stored_settings(element.settings).site.channels
        times_s = [since_s for since_s, _ in history.changes[1:]] if history else []
        times_s += [done.installed_s for done in book.installed(self.tx, [element.key]).get(element.key, ())]
        return {time_s for time_s in times_s if self.span_s[0] < time_s < self.span_s[1]}

    def similar_to(self, own: _Cell) -> list[_Cell]:
        size, sector = self._capacity(own.element), stored_settings(own.element.settings).sector
        line = tree.lineage(tree.with_ancestors(self.tx, [own.element.key]), own.element.key)
        nearby = neighbours.nearest(self.tx, [element.key for element in line], self.metric, _NEIGHBOURS)
        cells: list[_Cell] = []
        for element in sorted(nearby, key=lambda element: abs(math.log(self._capacity(element) / size))):
            # The other carriers of its sector share its users, so the upgrade changes them too.
            is_beside = element.parent_key == own.element.parent_key
            shares_users = sector and is_beside and stored_settings(element.settings).sector == sector
            if len(cells) < _CANDIDATES and not shares_users and not self.changes_s(element):
                with suppress(InvalidInputError):
                    cell = self.cell(element)
                    cells += (
                        [cell] if all(2 * a >= b for a, b in zip(cell.days, own.days, strict=True)) else []
                    )
        return sorted(cells, key=lambda cell: float(np.abs(cell.traits - own.traits).sum()))[:_SIMILAR]

    def cell(self, element: Element) -> _Cell:
        give_way()
        settings, columns = stored_settings(element.settings), dict(self._columns(element))
        days = range(self.sides[0].start, self.sides[1].stop)
        hourly = {name: by_hour(series, values, days) for name, (series, values, _) in columns.items()}
        loads, hours = hourly[self.metric], busy_hours(hourly[self.metric])
        sides = [np.where(np.isin(days, side), hours, -1) for side in self.sides]
        measures = {}
        for name, (series, _, is_share) in columns.items():
            weights = loads if is_share else None
            before, after = (mean_in(side, hourly[name], weights) for side in sides)
            units = {"loss": None, CARRIED_ERLANG: CARRIED_ERLANG} if settings.site.channels else {}
            measures[name] = _Means(units.get(name, series.unit), is_share, before, after)
        load = measures[self.metric].before
        fullness = load if self.order.bandwidth_mhz else load / self._capacity(element)
        before_days, after_days = (int((side >= 0).sum()) for side in sides)
        return _Cell(element, (before_days, after_days), measures, np.log([load, fullness**2]))

    def _columns(self, element: Element) -> Iterator[tuple[str, tuple[Series, Floats, bool]]]:
        """Each measure's name, its series, its value in each period, and whether it is a share of calls."""
        settings = stored_settings(element.settings)
        blocking = settings.blocking_metric or DEFAULT_BLOCKING_METRIC
        others = [blocking] if self.order.channels else _of_kind(settings, "throughput", "traffic")
        for metric in dict.fromkeys([self.metric, *others]):
            for source in sources_of(self.tx, [element], metric):
                series = self._read(source)
                yield metric, (series, series.values, metric == blocking)
                if metric == self.metric and self.order.channels and (channels := settings.site.channels):
                    offered = demand(series, settings.site)
                    if offered.unit == OFFERED_ERLANG:
                        known = np.nan_to_num(offered.values)
                        loss = erlang_b(channels.at(series.grid.times_s), known) + 0 * offered.values
                        yield CARRIED_ERLANG, (series, offered.values * (1 - loss), False)
                        yield "loss", (series, loss, True)

    def _read(self, source: Source) -> Series:
        """Without windows. Alarms are not left out, since the upgrade itself may have raised one."""
        first, end = (source.stored.lattice.first_from(time_s) for time_s in self.span_s)
        if end - first > source.most_slots:
            raise InvalidInputError(
                f"weeks: they hold {end - first:,} periods of {quoted(self.metric)}; give fewer"
            )
        reserve("the effect", _BYTES_A_PERIOD * (end - first), "give fewer weeks")
        return source.read(self.tx, first, end, lambda keys: windows.spans_s(self.tx, keys, *self.span_s))

    def _capacity(self, element: Element) -> float:
        """Before the works."""
        if element.key == self.order.element_key and self.order.capacity_before:
            return self.order.capacity_before
        return capacity_of(element, self.order, self.order.installed_s or 0) or 1


def _of_kind(settings: ElementSettings, *kinds: str) -> list[str]:
    return [name for name, declared in settings.metrics.items() if declared.kind in kinds]
