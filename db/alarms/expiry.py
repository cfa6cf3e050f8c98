"""Forgetting what was cleared long ago. Each function deletes up to `limit` rows, and says how many."""

from sqlalchemy import Connection, exists, select

from busyhour.db.alarms import faults
from busyhour.db.alarms.alarms import alarms
from busyhour.db.alarms.incidents import incidents
from busyhour.db.alarms.records import lock_alarms
from busyhour.db.dialects import among


def expire_alarms(tx: Connection, before_s: int, limit: int, *, released_too: bool) -> int:
    """An open incident keeps all its alarms."""
    own = alarms.c
    needed = exists().where(incidents.c.id == own.incident_id, incidents.c.cleared_s.is_(None))
    query = select(own.id).where(own.cleared_s < before_s, ~needed).order_by(own.id).limit(limit)
    lock_alarms(tx)
    ids = tx.scalars(query if released_too else query.where(~own.from_release)).all()
    faults.keep(tx, among(tx, own.id, ids))
    tx.execute(alarms.delete().where(among(tx, own.id, ids)))
    return len(ids)


def expire_incidents(tx: Connection, before_s: int, limit: int, *, released_too: bool) -> int:
    """Alarms that are kept for longer then belong to no incident."""
    own = incidents.c
    released = exists().where(alarms.c.id == own.alarm_id, alarms.c.from_release)
    query = select(own.id).where(own.cleared_s < before_s).order_by(own.id).limit(limit)
    lock_alarms(tx)
    ids = tx.scalars(query if released_too else query.where(~released)).all()
    tx.execute(alarms.update().where(among(tx, alarms.c.incident_id, ids)).values(incident_id=None))
    tx.execute(incidents.delete().where(among(tx, own.id, ids)))
    return len(ids)
