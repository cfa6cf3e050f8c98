"""Reads a table as samples or as calls, whichever it holds."""

from collections.abc import Iterator

from busyhour.core.formats.body import Body
from busyhour.core.formats.call_records import duration_column, read_calls, switch_header
from busyhour.core.formats.calls import Calls
from busyhour.core.formats.delimited import Table
from busyhour.core.formats.header import find_header
from busyhour.core.formats.kpi import KpiReader
from busyhour.core.formats.reading import Reading
from busyhour.core.formats.roles import assign_roles
from busyhour.core.formats.time_columns import time_columns
from busyhour.core.series import Rows


def read_table(table: Table, reading: Reading) -> Iterator[Rows | Calls]:
    if switch := switch_header(table.head):
        reading.layout.format, header = switch
    else:
        header = find_header(table.head)
    time = time_columns(header, reading.options)
    body = Body(table, header, time, reading)
    if duration := duration_column(header, reading.options, time):
        return read_calls(body, header, duration, reading)
    return KpiReader(body, assign_roles(header, reading.options, time), reading).batches()
