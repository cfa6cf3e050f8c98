"""The cells that an upgraded one can be compared with."""

from collections.abc import Sequence

from sqlalchemy import Connection, func, select, true

from busyhour.db.history.series import series
from busyhour.db.network import tree
from busyhour.db.network.elements import Element, elements


def nearest(tx: Connection, lineage: Sequence[int], metric: str, limit: int) -> list[Element]:
    """Other elements with the metric: those under the cell's parent, then under each ancestor, then any."""
    own, *ancestors = lineage
    query = select(elements).join(series).where(series.c.metric == metric, elements.c.key != own)
    query = query.order_by(func.abs(elements.c.key - own), elements.c.key).limit(limit)
    found: dict[int, Element] = {}
    for part in [*(elements.c.key.in_(tree.below(elements.c.key == key)) for key in ancestors), true()]:
        if len(found) < limit:
            found |= {row.key: Element(*row) for row in tx.execute(query.where(part))}
    return list(found.values())[:limit]
