"""How each network has moved as a whole in its last days, for those that have."""

from collections.abc import Iterable, Mapping

import numpy as np
from sqlalchemy import Column, Connection, LargeBinary, Table, select

from busyhour.core.alarms.common import CommonChange
from busyhour.db.dialects import among, insert
from busyhour.db.tables import Name, metadata, owner

common_changes = Table(
    "common_changes",
    metadata,
    owner("element_key", "elements.key", primary_key=True),
    Column("metric", Name, primary_key=True),
    Column("packed", LargeBinary, nullable=False),
)


def of_networks(tx: Connection, keys: Iterable[int], metric: str) -> dict[int, CommonChange]:
    own = common_changes.c
    rows = tx.execute(
        select(own.element_key, own.packed).where(among(tx, own.element_key, keys), own.metric == metric)
    )
    return {key: CommonChange(np.frombuffer(packed, "<f8").reshape(-1, 3)) for key, packed in rows}


def save(tx: Connection, changed: Mapping[tuple[int, str], CommonChange]) -> None:
    """By the network's key and the metric, after `lock_alarms`."""
    for (key, metric), change in changed.items():
        packed = {"packed": change.rows.astype("<f8").tobytes()}
        creation = insert(tx, common_changes).values(element_key=key, metric=metric, **packed)
        tx.execute(creation.on_conflict_do_update(index_elements=["element_key", "metric"], set_=packed))
