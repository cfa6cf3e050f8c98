"""Call records: those of a switch, and any table with a start and a duration.

No message here quotes a cell, as a shifted column could put a phone number in it.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from busyhour.core.arrays import Floats
from busyhour.core.errors import InvalidInputError, quoted
from busyhour.core.formats import limits
from busyhour.core.formats.calls.legs import ID_COLUMNS, call_keys, merge_legs
from busyhour.core.formats.calls.switches import CallColumns
from busyhour.core.formats.calls.traffic import Calls
from busyhour.core.formats.common import vocabulary as named
from busyhour.core.formats.common.numbers import NumberReader
from busyhour.core.formats.reading import Reading
from busyhour.core.formats.tables.body import Body
from busyhour.core.formats.tables.columns import Column, Header
from busyhour.core.formats.tables.delimited import Block
from busyhour.core.series import WEEK_S
from busyhour.core.series.placing import LONGEST_GAP_S


def read_calls(body: Body, columns: CallColumns, reading: Reading) -> Iterator[Calls]:
    header, length = columns.header, columns.length
    reading.layout.shape, reading.layout.duration_column = "calls", length.name
    element, owner = reading.sole_element(), _owner_column(header, reading)
    ids = {name: c for c in header.columns if (name := named.squeezed(c.title)) in ID_COLUMNS}
    parties = [column for column in header.columns if column.title in named.PARTY]
    numbers = body.numbers([length])
    parts, count = [], 0
    for block in body.blocks([length, owner, *ids.values(), *parties]):
        if (count := count + block.row.size) > limits.MAX_CALL_RECORDS:
            raise limits.past_limit("the number of call records", f"{limits.MAX_CALL_RECORDS:,}")
        reading.claim(count * limits.BYTES_PER_CALL)
        if block.row.size:
            keys = call_keys(
                {name: block.columns[column.index] for name, column in ids.items()},
                [block.columns[column.index] for column in parties],
                block.row.size,
            )
            is_own = block.columns[owner.index].str.strip_chars() == element if owner else pl.lit(True)
            parts.append(_legs(body, block, columns, numbers, keys.with_columns(is_own=is_own)))
    if parts and len(legs := pl.concat(parts)):
        yield merge_legs(_without_strays(body, legs), element, reading)


def _owner_column(header: Header, reading: Reading) -> Column | None:
    """The column that says whose calls the rows are, if the user wants only those of `element`."""
    if wanted := reading.options.element_column:
        if reading.options.element is None:
            raise InvalidInputError("call records go to one element; give element as well as element_column")
        owner = header.find("element_column", wanted)[0]
        reading.layout.element_column = owner.name
        return owner
    for column in header.columns:
        if column.variety > 1 and any(column.title in meaning for meaning in named.ELEMENT_RANKS[:3]):
            message = (
                f"The calls of every {quoted(column.name)} were added up. To pick one, give element_column."
            )
            reading.warn("calls_of_several", message)
    return None


def _legs(
    body: Body, block: Block, columns: CallColumns, numbers: NumberReader, keys: pl.DataFrame
) -> pl.DataFrame:
    times, is_sound = body.timed_rows(block, quoting=False)
    length = columns.length
    if columns.length_is_end:
        duration_s = body.seconds(block, length) - times.seconds
        fault = "is not from 0 to 7 days after its start; mend it"
    else:
        duration_s = _durations_s(block.columns[length.index], numbers, named.unit_s(length.title) or 1)
        fault = "is not from 0 to 7 days; write it as a number or like 0:02:35"
    wrong = is_sound & ~((duration_s >= 0) & (duration_s <= WEEK_S))
    body.reject(block.row, wrong, lambda _: f"its {quoted(length.name)} {fault}")
    return keys.with_columns(
        row=block.row, start_s=times.seconds, is_local=times.is_local, end_s=times.seconds + duration_s
    ).filter(is_sound & ~wrong, "is_own")


def _durations_s(texts: pl.Series, numbers: NumberReader, unit_s: float) -> Floats:
    counted_s = np.minimum(numbers.read(texts)[0], 1e18) * unit_s
    if not texts.str.contains(":", literal=True).any():
        return counted_s
    clock = texts.str.extract_groups(r"^\s*([0-9]{1,3}):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)\s*$")
    clocked_s: Floats = clock.struct.unnest().cast(pl.Float64).to_numpy() @ np.array([3600, 60, 1])
    return np.fmax(counted_s, clocked_s)


def _without_strays(body: Body, legs: pl.DataFrame) -> pl.DataFrame:
    """A switch that lost its clock logs 1970, and every period since would count as zero."""
    start_s = legs["start_s"].to_numpy()
    ordered_s = np.sort(start_s)
    breaks_s = ordered_s[1:][np.diff(ordered_s) > LONGEST_GAP_S]
    is_stray = breaks_s.searchsorted(start_s, "right") != breaks_s.searchsorted(
        ordered_s[len(legs) // 2], "right"
    )
    body.reject(
        legs["row"].to_numpy(),
        is_stray,
        lambda _: "its start is more than five years from the other calls; mend it",
    )
    return legs.filter(~is_stray)
