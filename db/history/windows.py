"""Maintenance windows and known events: for an element or a tag, and all below, or for everything."""

import json
from collections import Counter, defaultdict
from functools import cache, lru_cache
from typing import NamedTuple

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    Connection,
    Index,
    Select,
    Text,
    false,
    func,
    or_,
    select,
)

from busyhour.core.errors import NotFoundError
from busyhour.core.series import DAY_S, Calendar
from busyhour.core.series.recurrence import Recurrence
from busyhour.db.dialects import among
from busyhour.db.history import series
from busyhour.db.network import tree
from busyhour.db.network.elements import elements, tagged, tags
from busyhour.db.tables import Name, numbered_table, owner

windows = numbered_table(
    "windows",
    "id",
    owner("element_key", "elements.key", nullable=True),
    Column("tag", Name),
    Column("kind", Text, nullable=False),
    Column("start_s", BigInteger, nullable=False),
    Column("end_s", BigInteger, nullable=False),
    Column("note", Text),
    Column("repeat", Text),
    Column("timezone", Text, nullable=False, server_default="UTC"),
    Column("is_floating", Boolean, nullable=False, server_default=false()),
    Index(None, "element_key"),
)


class Schedule(NamedTuple):
    """When a window holds."""

    start_s: int
    end_s: int
    """Of the first occurrence."""
    repeat: str | None
    timezone: str
    is_floating: bool
    """Whether it holds for each element when its own clock shows what that of `timezone` does."""

    def spans_s(self, from_s: int, to_s: int, own_zone: str | None = None) -> list[tuple[int, int]]:
        """The occurrences that overlap this range, for an element in `own_zone`."""
        calendar, start_s, end_s = Calendar(self.timezone), self.start_s, self.end_s
        if self.is_floating and own_zone:
            clock_s, calendar = calendar.clock_s([start_s, end_s]), Calendar(own_zone)
            start_s, end_s = calendar.instants_s(clock_s).tolist()
        if self.repeat:
            return Recurrence.parse(self.repeat).spans_s(start_s, end_s, calendar, from_s, to_s)
        return [(start_s, end_s)] if start_s < min(end_s, to_s) and end_s > from_s else []


class Window(NamedTuple):
    id: int
    element_key: int | None
    tag: str | None
    kind: str
    note: str | None
    element: str | None
    start_s: int
    end_s: int
    repeat: str | None
    timezone: str
    is_floating: bool

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.start_s, self.end_s, self.repeat, self.timezone, self.is_floating)


_SCHEDULE = [windows.c[name] for name in Schedule._fields]
_WINDOWS = select(
    *(elements.c.id if name == "element" else windows.c[name] for name in Window._fields)
).select_from(windows.outerjoin(elements))


def add(
    tx: Connection, element_key: int | None, tag: str | None, kind: str, schedule: Schedule, note: str | None
) -> Window:
    series.outdate(tx, *covered(element_key, tag))
    values = {"element_key": element_key, "tag": tag, "kind": kind, "note": note}
    creation = windows.insert().values(**values, **schedule._asdict())
    return get(tx, tx.execute(creation.returning(windows.c.id)).scalar_one())


def get(tx: Connection, window_id: int) -> Window:
    row = tx.execute(_WINDOWS.where(windows.c.id == window_id)).first()
    if row is None:
        raise NotFoundError(f"there is no window {window_id}; /v1/windows lists them")
    return Window(*row)


def delete(tx: Connection, window_id: int) -> None:
    window = get(tx, window_id)
    series.outdate(tx, *covered(window.element_key, window.tag))
    tx.execute(windows.delete().where(windows.c.id == window_id))


def page(
    tx: Connection,
    *,
    before: int | None,
    limit: int,
    element_key: int | None,
    tag: str | None,
    under: Select[int] | None = None,
) -> list[Window]:
    """The newest first. An element's are all that cover it; `under` gives those that name one of its keys."""
    query = _WINDOWS.order_by(windows.c.id.desc()).limit(limit)
    if before is not None:
        query = query.where(windows.c.id < before)
    if element_key is not None:
        line = list(tree.with_ancestors(tx, [element_key]))
        own_tags = select(tags.c.tag).where(tags.c.element_key.in_(line))
        everywhere = windows.c.element_key.is_(None) & windows.c.tag.is_(None)
        query = query.where(or_(windows.c.element_key.in_(line), windows.c.tag.in_(own_tags), everywhere))
    if tag is not None:
        query = query.where(windows.c.tag == tag)
    if under is not None:
        query = query.where(windows.c.element_key.in_(under))
    return [Window(*row) for row in tx.execute(query)]


def spans_s(
    tx: Connection, element_keys: list[int], from_s: int, to_s: int, kind: str | None = None
) -> dict[int, list[tuple[int, int]]]:
    """The (start, end) of every occurrence that overlaps this range, for each element that has any."""
    own, margin_s = windows.c, 2 * DAY_S  # for floating ones, as no two clocks are further apart
    near = select(own.element_key, own.tag, *_SCHEDULE).where(
        own.start_s < to_s + margin_s,
        own.repeat.is_not(None) | (own.end_s > from_s - margin_s),
        *([own.kind == kind] if kind else []),
    )
    if tx.execute(near.limit(1)).first() is None:
        return {}
    known = tree.with_ancestors(tx, element_keys)
    rows = tx.execute(near.where(own.element_key.is_(None) | among(tx, own.element_key, known)))
    declared: dict[int | None, list[Schedule]] = defaultdict(list)
    bearers = cache(lambda tag: tx.scalars(tagged(tag).where(among(tx, tags.c.element_key, known))).all())
    for element_key, tag, *schedule in rows.all():
        for key in [element_key] if tag is None else bearers(tag):
            declared[key].append(Schedule(*schedule))
    occurrences = cache(lambda schedule, zone: schedule.spans_s(from_s, to_s, zone))

    @cache
    def covering(key: int | None, zone: str) -> list[tuple[int, int]]:
        above = [] if key is None else covering(known[key].parent_key, zone)
        spans = [span for schedule in declared.get(key, ()) for span in occurrences(schedule, zone)]
        return above + spans if spans else above

    found = ((key, covering(key, _zone(known[key].settings))) for key in element_keys if key in known)
    return {key: spans for key, spans in found if spans}


def cell_zones(tx: Connection, element_key: int | None, tag: str | None) -> Counter[str]:
    """How many of the cells that a window on this element or tag covers keep each time zone."""
    child = elements.alias()
    is_cell = ~select(child.c.key).where(child.c.parent_key == elements.c.key).exists()
    query = select(elements.c.settings, func.count()).where(is_cell, *covered(element_key, tag))
    zones: Counter[str] = Counter()
    for settings, cells in tx.execute(query.group_by(elements.c.settings)):
        zones[_zone(settings)] += cells
    return zones


@lru_cache(maxsize=50_000)
def _zone(settings: str) -> str:
    return str(json.loads(settings).get("timezone", "UTC"))


def covered(element_key: int | None, tag: str | None) -> list[ColumnElement[bool]]:
    """The conditions for the elements that a window on this element or tag covers."""
    if element_key is None and tag is None:
        return []
    named = elements.c.key == element_key if tag is None else elements.c.key.in_(tagged(tag))
    return [elements.c.key.in_(tree.below(named))]
