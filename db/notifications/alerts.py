"""The incidents that an Alertmanager holds as firing, and the elements that each has spread to."""

import json
from collections.abc import Collection, Mapping
from typing import NamedTuple

from sqlalchemy import BigInteger, Boolean, Column, Connection, Table, Text, select

from busyhour.core.alarms.model import Incident
from busyhour.db.alarms import incidents
from busyhour.db.dialects import among
from busyhour.db.tables import metadata, owner

alerts = Table(
    "alerts",
    metadata,
    owner("receiver_id", "receivers.id", primary_key=True),
    # No reference, since the alerts of a deleted element's incident must still be resolved.
    Column("incident_id", BigInteger, primary_key=True),
    Column("element", Text),
    Column("cells", BigInteger, nullable=False),
    Column("is_merged", Boolean, nullable=False),
    Column("spread_to", Text, nullable=False),
)


class Standing(NamedTuple):
    """An incident as it was last sent."""

    element: str | None
    cells: int
    is_merged: bool
    spread_to: list[str]


def of_receiver(tx: Connection, receiver_id: int) -> dict[int, Standing]:
    """By incident."""
    columns = (alerts.c[name] for name in ("incident_id", *Standing._fields))
    rows = tx.execute(select(*columns).where(alerts.c.receiver_id == receiver_id))
    return {key: Standing(element, cells, merged, json.loads(to)) for key, element, cells, merged, to in rows}


def replace(tx: Connection, receiver_id: int, ids: Collection[int], standing: Mapping[int, Standing]) -> None:
    """Of the incidents with these ids, keep only those that are still `standing`."""
    tx.execute(
        alerts.delete().where(alerts.c.receiver_id == receiver_id, among(tx, alerts.c.incident_id, ids))
    )
    rows = [
        one._asdict()
        | {"receiver_id": receiver_id, "incident_id": key, "spread_to": json.dumps(one.spread_to)}
        for key, one in standing.items()
    ]
    if rows:
        tx.execute(alerts.insert(), rows)


def incidents_with_ids(tx: Connection, ids: Collection[int]) -> list[Incident]:
    return incidents.rows.where(tx, among(tx, incidents.incidents.c.id, ids))
