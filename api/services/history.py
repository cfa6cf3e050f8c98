"""Stored samples as a `Series`, so that they take the same path through `core` as those in a request."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from busyhour.api.context import Context
from busyhour.api.schemas.elements import ElementSettings, stored_settings
from busyhour.api.schemas.stored import HistoryQuery, Range
from busyhour.core.errors import Caveat, InvalidInputError, NotFoundError, quoted
from busyhour.core.series import MAX_SLOTS, Series
from busyhour.db import Connection, elements, samples, series, windows


@dataclass(frozen=True)
class Source:
    """A stored series and the element that it belongs to."""

    stored: series.StoredSeries
    element: elements.Element

    @property
    def settings(self) -> ElementSettings:
        return stored_settings(self.element.settings)

    def slots(self, span: Range) -> tuple[int, int]:
        """The first and the end slot of what is stored within a range; the same if nothing is."""
        stored = self.stored
        from_s, to_s = span.instants_s(self.settings.calendar)
        first = (
            stored.first_slot if from_s is None else max(stored.first_slot, stored.lattice.first_from(from_s))
        )
        end = stored.end_slot if to_s is None else min(stored.end_slot, stored.lattice.first_from(to_s))
        return first, max(first, end)

    def read(self, tx: Connection, first: int, end: int) -> Series:
        grid = self.stored.lattice.grid(first, end, self.settings.calendar)
        values = samples.read(tx, [self.stored.key], first, end)[0]
        return Series(grid, values, self.settings.unit_of(self.stored.metric))

    def for_analysis(
        self, tx: Connection, first: int, end: int, windows_s: Iterable[tuple[int, int]]
    ) -> Series:
        """As much of the latest history as an analysis takes, without its maintenance windows and events."""
        found = self.read(tx, max(first, end - MAX_SLOTS), end)
        if end - first > MAX_SLOTS:
            cut = Caveat(
                "history_cut", f"Only the last {MAX_SLOTS:,} periods were used; give from and to for others."
            )
            found = replace(found, warnings=(cut,))
        return found.without(windows_s)

    def history(self, tx: Connection, span: Range) -> Series:
        first, end = self.slots(span)
        if first == end:
            ends = self.stored.lattice.times_s([self.stored.first_slot, self.stored.end_slot])
            raise InvalidInputError(
                "from and to: no samples lie between them; the history runs from {} to {}".format(
                    *self.settings.calendar.format(ends)
                )
            )
        masked = windows.spans_s(tx, [self.element.key], int(self.stored.lattice.times_s(first)))
        return self.for_analysis(tx, first, end, masked.get(self.element.key, ()))


def source_of(tx: Connection, element: elements.Element, metric: str) -> Source | None:
    found = series.of_elements(tx, [element.key], metric)
    return Source(found[0], element) if found else None


def find_source(tx: Connection, element_id: str, metric: str) -> Source:
    element = elements.get(tx, element_id)
    if source := source_of(tx, element, metric):
        return source
    others = ", ".join(quoted(stored.metric) for stored in series.of_elements(tx, [element.key])[:20])
    remedy = f"set metric to one of {others}" if others else "post some to /v1/samples"
    raise NotFoundError(f"{quoted(element_id)} has no samples of the metric {quoted(metric)}; {remedy}")


def load_history(context: Context, element_id: str, query: HistoryQuery) -> tuple[Source, Series]:
    with context.database.reading() as tx:
        source = find_source(tx, element_id, query.metric)
        return source, source.history(tx, query)
