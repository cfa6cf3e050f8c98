"""Moving all that belongs to one element, or to one series, over to another."""

from collections.abc import Mapping, Sequence

from sqlalchemy import Connection, func, select

from busyhour.core.series import Lattice
from busyhour.db.alarms import watches
from busyhour.db.dialects import among, insert_rows
from busyhour.db.forecasting.models import models
from busyhour.db.history.samples import blocks
from busyhour.db.history.series import StoredSeries, series
from busyhour.db.history.windows import windows
from busyhour.db.ingest.calls import logs, marks
from busyhour.db.network.changes import changes
from busyhour.db.network.elements import find, former_ids
from busyhour.db.orders.book import orders
from busyhour.db.scenarios.scenarios import named_elements

FOLLOWING = (series, windows, former_ids, changes, orders, named_elements)
"""The tables whose rows simply change their element. Alarms and incidents are handed over apart."""


def hand_over(tx: Connection, old_key: int, new_key: int) -> None:
    """The two have no metric in common any more."""
    for table in FOLLOWING:
        tx.execute(table.update().where(table.c.element_key == old_key).values(element_key=new_key))
    _hand_over_calls(tx, old_key, new_key)


def add_other_ids(tx: Connection, other_ids: Mapping[str, str]) -> None:
    """Make the other form of each id reach its element too, unless that form is taken."""
    found = find(tx, [*other_ids, *other_ids.values()]) if other_ids else {}
    free = {
        other: found[name].key for name, other in other_ids.items() if name in found and other not in found
    }
    insert_rows(tx, former_ids, ("id", "element_key"), list(free.items()))


def absorb_series(tx: Connection, given: StoredSeries, kept: StoredSeries) -> None:
    """`kept` has the samples already. It gets the models too, numbered by age, and all are outdated."""
    both = models.c.series_key.in_((given.key, kept.key))
    in_order = tx.scalars(select(models.c.id).where(both).order_by(models.c.id)).all()
    tx.execute(models.update().where(both).values(series_key=kept.key, version=-models.c.id))
    for version, model_id in enumerate(in_order, 1):
        tx.execute(models.update().where(models.c.id == model_id).values(version=version))
    revision = max(given.revision, kept.revision) + 1
    tx.execute(series.update().where(series.c.key == kept.key).values(revision=revision))
    tx.execute(series.delete().where(series.c.key == given.key))


def set_aside(tx: Connection, keys: Sequence[int], metric: str) -> None:
    """Keep these series under another metric, where nobody waits for their next sample."""
    renaming = series.update().where(among(tx, series.c.key, keys))
    tx.execute(renaming.values(metric=metric, revision=series.c.revision + 1))
    watches.delete(tx, keys)


def emptied(tx: Connection, stored: StoredSeries, lattice: Lattice) -> StoredSeries:
    """The series on other periods and without its samples, which the caller writes anew."""
    grid = {"interval_s": lattice.interval_s, "phase_s": lattice.phase_s, "day_zone": lattice.day_zone}
    tx.execute(blocks.delete().where(blocks.c.series_key == stored.key))
    tx.execute(series.update().where(series.c.key == stored.key).values(grid))
    return stored._replace(phase_s=lattice.phase_s, day_zone=lattice.day_zone, first_slot=0, end_slot=0)


def _hand_over_calls(tx: Connection, old_key: int, new_key: int) -> None:
    """Each log hashes calls with its own key, so where both have one, the old one's are forgotten."""
    if tx.execute(select(logs).where(logs.c.element_key == new_key)).first() is None:
        for table in (logs, marks):
            tx.execute(table.update().where(table.c.element_key == old_key).values(element_key=new_key))
        return
    latest_s = [
        tx.execute(select(func.max(marks.c.start_s)).where(marks.c.element_key == old_key)).scalar(),
        *tx.scalars(select(logs.c.forgotten_s).where(logs.c.element_key.in_((old_key, new_key)))),
    ]
    forgotten_s = max((time_s for time_s in latest_s if time_s is not None), default=None)
    tx.execute(logs.update().where(logs.c.element_key == new_key).values(forgotten_s=forgotten_s))
