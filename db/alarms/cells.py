"""The tree and its series, as the alarm engine reads them."""

from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, select

from busyhour.db.alarms.unjudged import unjudged
from busyhour.db.alarms.watches import watches
from busyhour.db.dialects import among
from busyhour.db.history.series import series
from busyhour.db.network import tree
from busyhour.db.network.elements import elements

_SERIES = select(*series.c[:-1], unjudged.c.first_slot, watches).select_from(
    series.outerjoin(watches).outerjoin(unjudged)
)


def keys_below(tx: Connection, keys: Iterable[int], limit: int | None) -> Sequence[int]:
    """These elements and all below them."""
    return tx.scalars(tree.below(among(tx, elements.c.key, keys)).limit(limit)).all()


def of_elements(
    tx: Connection, keys: Iterable[int], metric: str | None, *conditions: ColumnElement[bool]
) -> list[tuple[Any, ...]]:
    """Rows of a `StoredSeries` less its revision, its first unjudged slot, and its `Watch`."""
    query = _SERIES.where(among(tx, series.c.element_key, keys), *conditions)
    return [
        *map(tuple, tx.execute(query if metric is None else query.where(series.c.metric == metric)).all())
    ]
