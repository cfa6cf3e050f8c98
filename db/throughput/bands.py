"""The cells of a band."""

import json

from sqlalchemy import Connection, select

from busyhour.db.network.elements import Element, elements
from busyhour.db.network.tree import below


def cells(tx: Connection, band: str, top_key: int | None, limit: int) -> list[Element]:
    """The first that were stored, below an element or in the whole store.

    Settings are compact JSON, so a piece of their text finds the band. SQLite ignores its case.
    """
    piece = '"band":' + json.dumps(band, ensure_ascii=False)
    query = select(elements).where(elements.c.settings.contains(piece, autoescape=True))
    if top_key is not None:
        query = query.where(elements.c.key.in_(below(elements.c.key == top_key)))
    return [Element(*row) for row in tx.execute(query.order_by(elements.c.key).limit(limit))]
