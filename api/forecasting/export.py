"""The forecasts of a whole network in one file, worked out a batch of series at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import cast

import numpy as np

from busyhour.api.context import Context
from busyhour.api.conventions.queries import Range
from busyhour.api.forecasting import limits, tables
from busyhour.api.forecasting.forecasts import Forecasters
from busyhour.api.forecasting.model_schemas import FleetForecastQuery, ModelRequest
from busyhour.api.forecasting.models import load_model
from busyhour.api.forecasting.scenarios import WhatIf
from busyhour.api.forecasting.tables import Entry
from busyhour.api.growth.fleet import Fleet
from busyhour.api.history.stored_series import Source, whole_histories
from busyhour.api.history.totals import total_of
from busyhour.api.workload import give_way, reserve
from busyhour.core.errors import InvalidInputError
from busyhour.core.forecasting import GaussianOptions, Method, Model
from busyhour.core.forecasting.auto import AutoModel
from busyhour.core.forecasting.costs import forecast_bytes, model_bytes
from busyhour.core.forecasting.fleet import ForecastTable, forecast_fleet
from busyhour.core.series import DAY_S, MAX_SLOTS, Grid, Span
from busyhour.db.forecasting import fleet, models
from busyhour.db.history import series
from busyhour.db.network.elements import Element

MOST_NUMBERS = 300_000_000
_BATCH_PERIODS = 80_000
"""Those that are forecast, and those of the models' weekly curves."""
_LEAST_PERIODS = 200
"""What a model counts for in a batch, however long its interval."""
_SAMPLE_BYTES, _CELL_BYTES = 32, 70
"""For each sample that is read, and for each cell of the table that is written."""
_REMEDY = "use a shorter horizon or fewer levels, or choose a part of the network with under or tag"
_DEFAULT = ModelRequest()


def export(context: Context, query: FleetForecastQuery) -> Iterator[bytes]:
    """All that can refuse the request as a whole is checked before the first byte."""
    limits.check_span(query.horizon)
    with context.database.reading() as tx:
        chosen = fleet.in_service(tx, context.now_s(), under=query.under, tag=query.tag, kind=query.kind)
        extents = fleet.extents(tx, chosen, query.metric)
        groups = fleet.groups(tx, chosen, query.metric) if query.groups or query.kind else []
        group_interval_s = (groups and fleet.usual_interval_s(tx, query.metric)) or DAY_S
    what_if = None if query.scenario is None else WhatIf(context, query.scenario, query.metric)
    work = _Export(context, query, {extent.interval_s for extent in extents} | {group_interval_s}, what_if)
    work.admit(extents, len(groups) * work.periods[group_interval_s])
    batches = chain(map(work.of_series, work.batches(extents)), work.of_groups(groups))
    if query.format == "parquet":
        return tables.as_parquet(batches, work.levels)
    return (tables.as_csv(entries, work.levels, header=not index) for index, entries in enumerate(batches))


@dataclass
class _Export:
    context: Context
    query: FleetForecastQuery
    intervals_s: set[int]
    what_if: WhatIf | None

    @cached_property
    def levels(self) -> list[float]:
        return limits.distinct(self.query.levels)

    @cached_property
    def horizon(self) -> Span:
        return Span.parse(self.query.horizon)

    @cached_property
    def refusals(self) -> dict[int, str]:
        """For each interval too fine for the horizon. Its series are only named in the file."""
        return {at: why for at in self.intervals_s if (why := limits.too_many_periods(at, self.query))}

    @cached_property
    def periods(self) -> dict[int, int]:
        """How many are forecast at each interval."""
        return {at: 0 if at in self.refusals else -(-self.horizon.nominal_s // at) for at in self.intervals_s}

    def admit(self, extents: Sequence[fleet.Extent], group_rows: int) -> None:
        columns = 2 + 2 * len(self.levels)
        rows = sum(self.periods[extent.interval_s] for extent in extents) + group_rows
        if rows * columns > MOST_NUMBERS:
            raise InvalidInputError(
                f"the export would hold {rows * columns:,} numbers, "
                f"past the limit of {MOST_NUMBERS:,}; {_REMEDY}"
            )
        sizes = {(at, min(periods, MAX_SLOTS)) for _, at, periods in extents if at not in self.refusals}
        fit = max((model_bytes(Grid(0, *size), Method.AUTO, GaussianOptions()) for size in sizes), default=0)
        read = _SAMPLE_BYTES * min(sum(extent.periods for extent in extents), MAX_SLOTS)
        held = min(rows, max(_BATCH_PERIODS, *self.periods.values()))
        written = forecast_bytes(held, columns) + _CELL_BYTES * held * (columns + 2)
        reserve("the export", max(fit + read, written), _REMEDY)

    def batches(self, extents: Sequence[fleet.Extent]) -> Iterator[list[int]]:
        """Series keys. There is at least one batch, so that a file without rows still has its columns."""
        keys: list[int] = []
        filled = 0
        for key, interval_s, _ in extents:
            size = max(self.periods[interval_s] + 7 * DAY_S // interval_s, _LEAST_PERIODS)
            if keys and filled + size > _BATCH_PERIODS:
                yield keys
                keys, filled = [], 0
            keys.append(key)
            filled += size
        yield keys

    def of_series(self, keys: list[int]) -> list[Entry]:
        """From the stored models where they are current. The others are fitted, and not stored."""
        give_way()
        with self.context.database.reading() as tx:
            sources = {found.key: Source(found, owner) for found, owner in series.with_elements(tx, keys)}
            errors = {
                key: why for key, one in sources.items() if (why := self.refusals.get(one.stored.interval_s))
            }
            wanted = sources.keys() - errors.keys()
            stored = models.current_data(tx, list(wanted), _DEFAULT.to_stored())
            fitted = {key: load_model(data) for key, data in stored.items()}
            unfitted = [sources[key] for key in wanted - fitted.keys()]
            forecasters = Forecasters(Fleet(tx, self.context.now_s(), unfitted), _DEFAULT)
            for source, history in whole_histories(tx, unfitted):
                give_way()
                try:
                    forecasters.add(source, history)
                except InvalidInputError as error:
                    errors[source.stored.key] = str(error)
            fitted |= {source.stored.key: model for source, model in forecasters.with_growth()}
        entries = dict(
            zip(fitted, self._entries([(sources[key], one) for key, one in fitted.items()]), strict=True)
        )
        entries |= {key: self._failed(sources[key].element, why, sources[key]) for key, why in errors.items()}
        return [entries[key] for key in keys if key in entries]

    def of_groups(self, groups: Sequence[Element]) -> Iterator[list[Entry]]:
        entries: list[Entry] = []
        filled = 0
        for entry in filter(None, map(self._of_group, groups)):
            entries.append(entry)
            if (filled := filled + max(entry.table.grid.size, _LEAST_PERIODS)) > _BATCH_PERIODS // 2:
                yield entries
                entries, filled = [], 0
        if entries:
            yield entries

    def _of_group(self, group: Element) -> Entry | None:
        """None if nothing below it has the metric."""
        give_way()
        total = None
        try:
            with self.context.database.reading() as tx:
                if (total := total_of(tx, group, self.query.metric)) is None:
                    return None
                history = total.history(tx, Range())
                limits.admit_forecast(history.grid, Method.AUTO, GaussianOptions(), self.query)
                forecasters = Forecasters(Fleet(tx, self.context.now_s(), [total]), _DEFAULT)
                forecasters.add(total, history)
                fitted = forecasters.with_growth(self.query.horizon)
            return self._entries(fitted)[0]
        except InvalidInputError as error:
            return self._failed(group, str(error), total)

    def _entries(self, fitted: Sequence[tuple[Source, Model]]) -> list[Entry]:
        found = forecast_fleet([cast(AutoModel, model) for _, model in fitted], self.horizon, self.levels)
        if what_if := self.what_if:
            found = [
                ForecastTable(
                    grid, what_if.change(source, model, grid)(columns), (*what_if.warnings(source), *own)
                )
                for (source, model), (grid, columns, own) in zip(fitted, found, strict=True)
            ]
        return [Entry(source.element.id, table) for (source, _), table in zip(fitted, found, strict=True)]

    def _failed(self, element: Element, error: str, source: Source | None) -> Entry:
        """Its row is that of the period after the history or, for a group that has no total, of now."""
        grid = Grid(self.context.now_s(), 1, 1)
        if source:
            end = source.stored.end_slot
            grid = source.stored.lattice.grid(end, end + 1, source.settings.calendar)
        return Entry(
            element.id, ForecastTable(grid, np.full((2 + 2 * len(self.levels), 1), np.nan), ()), error
        )
