"""Which metrics and kinds of group a part of the network has."""

from collections.abc import Iterable

from sqlalchemy import Connection, func, select

from busyhour.db.dialects import among
from busyhour.db.history.series import series
from busyhour.db.network.records import records


def reporters(tx: Connection, element_keys: Iterable[int]) -> dict[str, int]:
    """For each metric that these elements have samples of, the key of the one that has the latest."""
    end_s = series.c.end_slot * series.c.interval_s + series.c.phase_s
    rank = func.row_number().over(partition_by=series.c.metric, order_by=(end_s.desc(), series.c.key))
    ranked = select(series.c.metric, series.c.element_key, rank.label("rank"))
    found = ranked.where(among(tx, series.c.element_key, element_keys)).subquery()
    return dict(tx.execute(select(found.c.metric, found.c.element_key).where(found.c.rank == 1)).all())


def kinds(tx: Connection, element_keys: Iterable[int]) -> list[str]:
    """Those that these elements have, the most common first."""
    query = select(records.c.kind).where(
        among(tx, records.c.element_key, element_keys), records.c.kind.is_not(None)
    )
    return list(tx.scalars(query.group_by(records.c.kind).order_by(func.count().desc(), records.c.kind)))
