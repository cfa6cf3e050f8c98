"""Alarms: one for each fault of an element. That of a whole feed belongs to no element."""

import json
from collections.abc import Collection, Iterable

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    Connection,
    Float,
    Index,
    Text,
    exists,
    false,
    or_,
    select,
    union_all,
)

from busyhour.core.alarms.model import Alarm, EpisodeAlarm, FeedAlarm, Progress, SilenceAlarm
from busyhour.core.alarms.reasons import ClearReason
from busyhour.core.errors import NotFoundError
from busyhour.core.outliers import Episode
from busyhour.db.alarms.records import OPEN, Fields, Rows, record_table
from busyhour.db.alarms.records import Filter as Filter
from busyhour.db.dialects import among
from busyhour.db.network import tree
from busyhour.db.network.elements import elements

alarms = record_table(
    "alarms",
    Column("silent_series", BigInteger),
    Column("episode", Text),
    Column("incident_id", BigInteger),
    Column("parent_id", BigInteger),
    Column("seen_s", BigInteger),
    Column("judged_s", BigInteger),
    Column("cells", BigInteger),
    Column("network_change", Float),
    Column("lost_traffic", Float),
    Column("from_release", Boolean, nullable=False, server_default=false()),
    Column("ended_as", Text),
    Column("earlier", Text),
    Column("is_declared", BigInteger),
    Index(None, "incident_id"),
    Index(None, "judged_s"),
    Index(None, "clear_reason", "start_s"),
)
_OTHERS = alarms.alias()
_OF_ONE_TYPE = (
    "silent_series",
    "episode",
    "earlier",
    "judged_s",
    "is_declared",
    "network_change",
    "lost_traffic",
)


def _load(own: Fields) -> Alarm:
    silent_series, episode, earlier, judged_s, is_declared, change, lost = map(own.pop, _OF_ONE_TYPE)
    own["ended_as"] = own["ended_as"] and ClearReason(own["ended_as"])
    own["seen_s"] = own["seen_s"] or judged_s
    del own["from_release"]
    if episode is None:
        return SilenceAlarm(**own) if own["element"] else FeedAlarm(**own, silent_series=silent_series)
    return EpisodeAlarm(
        **own,
        episode=_episode(episode),
        judged_s=judged_s,
        earlier=earlier and _progress(earlier),
        is_declared=bool(is_declared),
        network_change=change,
        lost_traffic=lost,
    )


def _dump(alarm: Alarm) -> Fields:
    if not isinstance(alarm, EpisodeAlarm):
        return {"judged_s": alarm.seen_s}
    earlier = alarm.earlier and json.dumps([alarm.earlier.episode.to_data(), alarm.earlier.judged_s])
    episode = json.dumps(alarm.episode.to_data())
    return {"episode": episode, "earlier": earlier, "is_declared": int(alarm.is_declared)}


def _episode(text: str) -> Episode:
    return Episode.from_data(json.loads(text))


def _progress(text: str) -> Progress:
    episode, judged_s = json.loads(text)
    return Progress(Episode.from_data(episode), judged_s)


rows = Rows(alarms, _load, _dump)
count_open = rows.count_open


def get(tx: Connection, alarm_id: int) -> Alarm:
    found = with_ids(tx, [alarm_id])
    if not found:
        raise NotFoundError(f"there is no alarm {alarm_id}; /v1/alarms lists them")
    return found[0]


def with_ids(tx: Connection, ids: Iterable[int]) -> list[Alarm]:
    return rows.where(tx, among(tx, alarms.c.id, ids))


def page(
    tx: Connection,
    chosen: Filter,
    *,
    limit: int | None,
    before: int | None = None,
    incident_id: int | None = None,
    totals: bool | None = None,
) -> list[Alarm]:
    """The newest first."""
    conditions = chosen.conditions(tx, alarms)
    if before is not None:
        conditions.append(alarms.c.id < before)
    if incident_id is not None:
        conditions.append(alarms.c.incident_id == incident_id)
    if totals is not None:
        conditions.append(alarms.c.cells.is_not(None) == totals)
    return rows.where(tx, *conditions, limit=limit)


def open_of(tx: Connection, element_keys: Iterable[int]) -> list[Alarm]:
    return rows.where(tx, alarms.c.cleared_s.is_(None), among(tx, alarms.c.element_key, element_keys))


def current(
    tx: Connection,
    on: Iterable[int],
    below: Collection[int] = (),
    from_s: int | None = None,
    but: Collection[int] = (),
) -> list[Alarm]:
    """Those `on` some elements or `below` others that are followed, or that lasted beyond `from_s`.

    The key 0 stands for the feeds.
    """
    own, on = alarms.c, list(on)
    places = [among(tx, own.element_key, on), *([own.element_key.is_(None)] if 0 in on else [])]
    if below:
        places.append(own.element_key.in_(tree.below(among(tx, elements.c.key, below))))
    return rows.where(tx, _recent(from_s), or_(*places), *([_other_than(tx, but)] if but else []))


def followed(tx: Connection, *, only_silences: bool = False) -> list[Alarm]:
    return rows.where(tx, _recent(None), *([alarms.c.episode.is_(None)] if only_silences else []))


def _recent(from_s: int | None) -> ColumnElement[bool]:
    """Each part has an index of its own, so the cost does not grow with the alarms of the past."""
    own = _OTHERS.c
    parts: list[ColumnElement[bool]] = [
        own.cleared_s.is_(None),
        (own.clear_reason == "dismissed") & own.ended_as.is_(None),
    ]
    parts += [] if from_s is None else [own.judged_s > from_s]
    return alarms.c.id.in_(union_all(*(select(own.id).where(part) for part in parts)))


def open_of_retired(tx: Connection, now_s: int) -> list[Alarm]:
    return rows.where(tx, alarms.c.cleared_s.is_(None), elements.c.retired_s <= now_s)


def has_silence_to_review(tx: Connection) -> bool:
    """Whether a feed is silent, or an element still is though the alarm that explained it is cleared."""
    own, parent = alarms.c, _OTHERS.c
    is_orphan = exists().where(parent.id == own.parent_id, parent.cleared_s.is_not(None))
    query = select(own.id).where(_recent(None), own.episode.is_(None), own.element_key.is_(None) | is_orphan)
    return tx.execute(query.limit(1)).first() is not None


def of_incidents(tx: Connection, incident_ids: Iterable[int], *, but: Iterable[int] = ()) -> list[Alarm]:
    return rows.where(tx, among(tx, alarms.c.incident_id, incident_ids), _other_than(tx, but))


def open_severities(tx: Connection) -> list[tuple[int, str]]:
    """The (element key, severity) of the open alarms of elements."""
    query = select(alarms.c.element_key, alarms.c.severity).where(OPEN, alarms.c.element_key.is_not(None))
    return [(key, severity) for key, severity in tx.execute(query)]


def _other_than(tx: Connection, ids: Iterable[int]) -> ColumnElement[bool]:
    # Negating `= ANY` would give `!= ANY` on Postgres, which nearly every row meets.
    return among(tx, alarms.c.id, ids).is_(false())
