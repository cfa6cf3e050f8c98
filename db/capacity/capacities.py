"""The last capacity figures of each series."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from sqlalchemy import BigInteger, Column, Connection, Double, Index, LargeBinary, Table, Text, select

from busyhour.core.capacity import Status
from busyhour.db.dialects import among, insert_rows
from busyhour.db.history.series import series
from busyhour.db.tables import metadata, owner

STANDING = np.dtype(
    [
        ("status", "i1"),
        ("urgency", "<f8"),
        ("channels", "<i4"),
        ("transceivers", "<f4"),
        ("bandwidth_mhz", "<f8"),
        ("cost", "<f8"),
    ]
)
"""All that it takes to sort, filter and total a series for one horizon, packed.

The status is a position in `STATUSES`. Amounts are to add or, if negative, to free. NaN is unknown.
"""
STATUSES: tuple[Status, ...] = ("short", "running_out", "sufficient", "over_built")
_COUNTS = (
    "channels",
    "required_channels",
    "channels_to_add",
    "channels_to_free",
    "transceivers_to_add",
    "transceivers_to_free",
)
SHOWN = ("status", "urgency", *_COUNTS)

# For the default horizon.
capacities = Table(
    "capacities",
    metadata,
    owner("series_key", "series.key", primary_key=True),
    Column("revision", BigInteger, nullable=False),
    Column("computed_s", BigInteger, nullable=False),
    Column("summary", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("standing", LargeBinary, nullable=False),
    # The rest repeat parts of the summary, for dashboards and the view `capacity_list`.
    Column("run_out_s", BigInteger),
    Column("order_by_s", BigInteger),
    Column("status", Text, nullable=False),
    Column("urgency", Double, nullable=False),
    *(Column(name, BigInteger) for name in _COUNTS),
    Index(None, "urgency", "series_key"),
    # It holds all that the ranking needs, in a twentieth of the rows' size.
    Index("capacities_standing_index", "series_key", "kind", "standing"),
)
# For any other. Figures that were stored with the schema 0001 have no row here.
horizons = Table(
    "capacity_horizons",
    metadata,
    owner("series_key", "series.key", primary_key=True),
    Column("standings", LargeBinary, nullable=False),
    Column("plan", LargeBinary, nullable=False),
)


class Capacity(NamedTuple):
    series_key: int
    revision: int
    computed_s: int
    summary: str
    kind: Literal["load", "throughput"]
    """What is planned. The list shows a data cell's throughput under any metric's name."""
    standing: bytes
    run_out_s: int | None
    order_by_s: int | None
    shown: tuple[object, ...]
    """The summary's fields that `SHOWN` names."""


class Horizons(NamedTuple):
    series_key: int
    standings: bytes
    """For a horizon of 1, 2, 3... weeks."""
    plan: bytes


def replace(tx: Connection, series_keys: Sequence[int], figures: Sequence[tuple[Capacity, Horizons]]) -> None:
    """The figures of these series, whose elements are locked. A series without new ones loses its old."""
    usual = [(*capacity[:-1], *capacity.shown) for capacity, _ in figures]
    for table, rows in ((capacities, usual), (horizons, [other for _, other in figures])):
        tx.execute(table.delete().where(among(tx, table.c.series_key, series_keys)))
        insert_rows(tx, table, table.c.keys(), rows)


def holds(tx: Connection, capacity: Capacity) -> bool:
    """Whether the same figures are stored already."""
    query = select(capacities.c.revision, capacities.c.summary).where(
        capacities.c.series_key == capacity.series_key
    )
    return tx.execute(query).first() == (capacity.revision, capacity.summary)


def series_of(tx: Connection, element_keys: Iterable[int]) -> list[int]:
    """The keys of those of their series that have figures."""
    query = select(series.c.key).join(capacities).where(among(tx, series.c.element_key, element_keys))
    return list(tx.scalars(query))
