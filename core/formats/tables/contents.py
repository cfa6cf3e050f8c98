"""Reads a table as samples or as calls, whichever it holds."""

from collections.abc import Iterator
from dataclasses import replace

from busyhour.core.formats.calls.records import read_calls
from busyhour.core.formats.calls.switches import CallColumns, named_columns, switch_columns
from busyhour.core.formats.common import vocabulary
from busyhour.core.formats.common.unpacking import Source
from busyhour.core.formats.reading import Batch, Reading
from busyhour.core.formats.tables.body import Body
from busyhour.core.formats.tables.columns import Kind
from busyhour.core.formats.tables.delimited import Table
from busyhour.core.formats.tables.header import find_header
from busyhour.core.formats.tables.kpi import KpiReader
from busyhour.core.formats.tables.opening import open_table
from busyhour.core.formats.tables.pivot import Days, Unpivoted, find_days
from busyhour.core.formats.tables.roles import assign_roles
from busyhour.core.formats.tables.time_columns import time_columns


def read_table(source: Source, reading: Reading) -> Iterator[Batch]:
    with open_table(source, reading, _promise) as table:
        calls = switch_columns(table.head, reading)
        days = None if calls else find_days(table.head)
        yield from _pivoted(table, days, reading) if days else _batches(table, calls, reading)


def _promise(table: Table) -> int:
    """A pivot table is most often made from another sheet, which then goes first."""
    if find_days(table.head):
        return 1
    return 2 * any(column.kind == Kind.NUMBER for column in find_header(table.head).columns)


def _batches(table: Table, calls: CallColumns | None, reading: Reading) -> Iterator[Batch]:
    if calls is None:
        header = find_header(table.head, reading.options.header_row)
        time = time_columns(header, reading.options)
        if (calls := named_columns(header, time, reading.options)) is None:
            roles = assign_roles(header, reading.options, time)
            return KpiReader(Body(table, header, time, reading), header, roles, reading).batches()
    return read_calls(Body(table, calls.header, calls.start, reading), calls, reading)


def _pivoted(table: Table, days: Days, reading: Reading) -> Iterator[Batch]:
    """A sole column of labels names the elements whatever its title, which is often `Row Labels`."""
    turned, options = Unpivoted(table, days, reading), reading.options
    header = turned.header
    *labels, date, _ = header.columns
    time = time_columns(header, replace(options, time_column=options.time_column or str(date.index + 1)))
    labels = [c for c in labels if c not in time and c.title not in vocabulary.COUNTER]
    if len(labels) == 1 and not options.element_column:
        options = replace(options, element_column=labels[0].name)
    roles = assign_roles(header, options, time)
    yield from KpiReader(Body(turned, header, time, reading), header, roles, reading).batches()
    reading.layout.unused_columns += turned.unused
