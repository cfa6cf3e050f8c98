"""Samples, packed 120 to a row as little-endian doubles, with NaN for missing.

Slot n of a series is at position n mod 120 of block n div 120. A block is 960 bytes at any interval: large
enough that a row's overhead is small, and small enough that Postgres keeps it in the page uncompressed.
"""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sqlalchemy import BigInteger, Column, Connection, LargeBinary, Table, select

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.db.dialects import binary_cursor, insert_rows, is_postgres, number_array, update_rows
from busyhour.db.history.series import StoredSeries, extend_alike, set_extents
from busyhour.db.tables import metadata, owner

BLOCK = 120
_BLOCKS_AT_ONCE = 10_000

blocks = Table(
    "sample_blocks",
    metadata,
    owner("series_key", "series.key", primary_key=True),
    Column("block", BigInteger, primary_key=True),
    Column("packed", LargeBinary, nullable=False),
)

# Both force one index scan per series, so that the cost doesn't depend on how much else is stored.
# Postgres joins each series' blocks, as a row for each would take the driver twice as long.
_POSTGRES_RANGES = """
    SELECT wanted.n - 1, joined.*
    FROM unnest(%t::int8[], %t::int8[], %t::int8[]) WITH ORDINALITY AS wanted (key, low, high, n),
    LATERAL (
        SELECT string_agg(int8send(block), ''), string_agg(packed, '') FROM (
            SELECT * FROM sample_blocks WHERE series_key = key AND block BETWEEN low AND high OFFSET 0 {}
        ) AS own HAVING count(*) > 0
    ) AS joined
"""
_SQLITE_RANGES = """
    SELECT wanted.key, block, packed FROM json_each(?) AS wanted CROSS JOIN sample_blocks
    WHERE series_key = json_extract(value, '$[0]')
    AND block BETWEEN json_extract(value, '$[1]') AND json_extract(value, '$[2]')
"""


class _Blocks(NamedTuple):
    owner: Ints
    """Indexes the series asked for."""
    number: Ints
    values: Floats


class _Touched(NamedTuple):
    """The blocks that some samples lie in."""

    key: Ints
    number: Ints
    values: Floats
    exists: Bools
    starts: Ints
    """The first sample of each block."""
    place: Ints
    """Where each sample is among all the blocks' values."""


def read(tx: Connection, keys: Sequence[int], first: int, end: int) -> Floats:
    """The slots from `first` up to `end`, in a row for each series."""
    low, high = first // BLOCK, (end - 1) // BLOCK
    found = _fetch(tx, keys, low, high)
    values, size = found.values, len(keys) * (high - low + 1)
    place = found.owner * (high - low + 1) + found.number - low
    if not np.array_equal(place, np.arange(size)):  # most often all blocks are there, and in order
        values = np.full((size, BLOCK), np.nan)
        values[place] = found.values
    return values.reshape(len(keys), -1)[:, first - low * BLOCK : end - low * BLOCK]


def write(
    tx: Connection,
    stored: Sequence[StoredSeries],
    owner: Ints,
    slot: Ints,
    value: Floats,
    *,
    add: bool = False,
) -> Floats:
    """Store samples, or with `add` add them to what is there, and return the values that they had before.

    They are sorted by `owner`, which indexes `stored`, and then by slot; none is missing.
    """
    before = put(tx, np.array([series.key for series in stored]), owner, slot, value, add=add)
    after = value + np.nan_to_num(before) if add else value
    bounds = owner.searchsorted(np.arange(len(stored) + 1))
    present = np.flatnonzero(np.diff(bounds))
    starts, lasts = bounds[present], bounds[present + 1] - 1
    has_changed = np.logical_or.reduceat(before != after, starts)
    widen(tx, [stored[index] for index in present.tolist()], has_changed, slot[starts], slot[lasts])
    return before


def put(
    tx: Connection,
    keys: Ints,
    owner: Ints,
    slot: Ints,
    value: Floats,
    *,
    add: bool = False,
    locking: bool = False,
) -> Floats:
    """The first half of `write`. With `locking` it locks the blocks, for a caller that has no other lock."""
    before = np.full(slot.size, np.nan)
    for part, touched in _in_parts(tx, keys, owner, slot, locking):
        values = touched.values.reshape(-1)
        if touched.exists.any():
            before[part] = values[touched.place]
        values[touched.place] = after = value[part] + np.nan_to_num(before[part]) if add else value[part]
        changed = np.logical_or.reduceat(before[part] != after, touched.starts)
        for save, chosen in ((insert_rows, ~touched.exists), (update_rows, touched.exists & changed)):
            packed = touched.values[chosen].astype("<f8", copy=False).view(f"V{8 * BLOCK}")[:, 0].tolist()
            rows = zip(touched.key[chosen].tolist(), touched.number[chosen].tolist(), packed, strict=True)
            save(tx, blocks, blocks.c.keys(), list(rows))
    return before


def widen(
    tx: Connection, stored: Sequence[StoredSeries], has_changed: Bools, first: Ints, last: Ints
) -> None:
    """The second half: record which series have changed, and the first and last slot that each was sent."""
    if stored and has_changed.all() and np.ptp(first) == np.ptp(last) == 0:  # as in a live period
        extend_alike(tx, [series.key for series in stored], int(first[0]), int(last[0]) + 1)
        return
    extents = zip(stored, has_changed.tolist(), first.tolist(), last.tolist(), strict=True)
    set_extents(tx, [_widened(series, low, high + 1) for series, changed, low, high in extents if changed])


def look_up(tx: Connection, keys: Ints, owner: Ints, slot: Ints) -> Floats:
    """What `put` would return, without storing anything."""
    before = np.full(slot.size, np.nan)
    for part, touched in _in_parts(tx, keys, owner, slot, locking=False):
        before[part] = touched.values.reshape(-1)[touched.place]
    return before


def erase(tx: Connection, series: StoredSeries, first: int, end: int) -> tuple[int, bool]:
    """Delete the slots from `first` up to `end`. Returns how many held a sample, and whether any is left."""
    own = blocks.c.series_key == series.key
    deleted, low, high = 0, first // BLOCK, (end - 1) // BLOCK
    in_order = select(blocks.c.block).where(own).order_by(blocks.c.block).limit(_BLOCKS_AT_ONCE)
    while numbers := tx.scalars(in_order.where(blocks.c.block.between(low, high))).all():
        deleted += _erase_in(tx, series.key, numbers[0], numbers[-1], first, end)
        low = numbers[-1] + 1
    if not deleted:
        return 0, True

    edge = select(blocks.c.block, blocks.c.packed).where(own).limit(1)
    filled = [
        number * BLOCK + position
        for order in (blocks.c.block.asc(), blocks.c.block.desc())
        for number, packed in tx.execute(edge.order_by(order))
        for position in np.flatnonzero(~np.isnan(np.frombuffer(packed, "<f8"))).tolist()
    ]
    if filled:
        set_extents(tx, [(series, filled[0], filled[-1] + 1)])
    return deleted, bool(filled)


def _erase_in(tx: Connection, key: int, low: int, high: int, first: int, end: int) -> int:
    """The part of `erase` that lies in the blocks from `low` to `high`."""
    found = _fetch(tx, [key], low, high)
    slot = found.number[:, None] * BLOCK + np.arange(BLOCK)
    doomed = (first <= slot) & (slot < end) & ~np.isnan(found.values)
    if doomed.any():
        values = np.where(doomed, np.nan, found.values).astype("<f8")
        kept = np.flatnonzero(~np.isnan(values).all(axis=1))
        tx.execute(blocks.delete().where(blocks.c.series_key == key, blocks.c.block.between(low, high)))
        insert_rows(
            tx, blocks, blocks.c.keys(), [(key, int(found.number[i]), values[i].tobytes()) for i in kept]
        )
    return int(doomed.sum())


def _address(owner: Ints, number: Ints) -> Ints:
    """One number that sorts blocks by series and then by time."""
    return (owner << 32) + number


def _in_parts(
    tx: Connection, keys: Ints, owner: Ints, slot: Ints, locking: bool
) -> Iterator[tuple[slice, _Touched]]:
    """The samples and their blocks, some at a time: sparse samples take a whole block each."""
    number = slot // BLOCK
    opens_block = np.append(True, (number[1:] != number[:-1]) | (owner[1:] != owner[:-1]))[: slot.size]
    bounds = np.append(np.flatnonzero(opens_block), slot.size)
    for first in range(0, bounds.size - 1, _BLOCKS_AT_ONCE):
        own = bounds[first : first + _BLOCKS_AT_ONCE + 1]
        starts, part = own[:-1], slice(own[0], own[-1])
        values, exists = _existing(tx, keys, owner[starts], number[starts], locking)
        place = slot[part] + np.repeat((np.arange(starts.size) - number[starts]) * BLOCK, np.diff(own))
        yield part, _Touched(keys[owner[starts]], number[starts], values, exists, starts - own[0], place)


def _existing(tx: Connection, keys: Ints, owner: Ints, number: Ints, locking: bool) -> tuple[Floats, Bools]:
    """The present content of these blocks, and which of them are stored."""
    values, exists = np.full((owner.size, BLOCK), np.nan), np.zeros(owner.size, bool)
    opens_run = np.flatnonzero(np.append(True, np.diff(_address(owner, number)) != 1))
    closes_run = np.append(opens_run[1:], owner.size) - 1
    found = _fetch(tx, keys[owner[opens_run]], number[opens_run], number[closes_run], locking)
    index = opens_run[found.owner] + found.number - number[opens_run][found.owner]
    values[index], exists[index] = found.values, True
    return values, exists


def _widened(series: StoredSeries, first: int, end: int) -> tuple[StoredSeries, int, int]:
    if series.first_slot == series.end_slot:
        return series, first, end
    return series, min(first, series.first_slot), max(end, series.end_slot)


def _fetch(
    tx: Connection, keys: ArrayLike, low: ArrayLike, high: ArrayLike, locking: bool = False
) -> _Blocks:
    """The stored blocks of each series from its `low` to its `high`."""
    ranges = np.array(np.broadcast_arrays(keys, low, high), np.int64)
    if is_postgres(tx):
        with binary_cursor(tx) as cursor:
            query = _POSTGRES_RANGES.format("FOR UPDATE" if locking else "")
            owners, joined, packed = _columns(
                cursor.execute(query, list(map(number_array, ranges.tolist()))).fetchall()
            )
        owner = np.repeat(np.array(owners, np.int64), [len(own) // 8 for own in joined])
        number = np.frombuffer(b"".join(joined), ">i8").astype(np.int64)
    else:
        with tx.exec_driver_sql(_SQLITE_RANGES, (json.dumps(ranges.T.tolist()),)) as result:
            owners, numbers, packed = _columns(result.cursor.fetchall())
        owner, number = np.array([owners, numbers], np.int64)
    return _Blocks(owner, number, np.frombuffer(bytearray().join(packed), "<f8").reshape(-1, BLOCK))


def _columns(rows: Sequence[Sequence[Any]]) -> list[list[Any]]:
    return [[row[column] for row in rows] for column in range(3)]
