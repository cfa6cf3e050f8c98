"""The times in which a series was at fault, which forecasts and orders must not learn."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cache

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    Index,
    Table,
    case,
    func,
    or_,
    select,
)

from busyhour.core.alarms.model import Alarm
from busyhour.core.alarms.reasons import NEW_NORMAL, NO_FAULT, ClearReason
from busyhour.db.alarms.alarms import alarms
from busyhour.db.dialects import among
from busyhour.db.history.series import series
from busyhour.db.network import tree
from busyhour.db.network.elements import elements, lock
from busyhour.db.tables import Name, metadata, owner

KINDS = ("zero", "dip")
_OPEN_ENDED_S = 2**37
_LASTING_S = 12 * 3600

# Samples outlive alarms, and must not turn into demand when their alarm expires.
past_faults = Table(
    "past_faults",
    metadata,
    owner("element_key", "elements.key"),
    Column("metric", Name, nullable=False),
    Column("start_s", BigInteger, nullable=False),
    Column("end_s", BigInteger, nullable=False),
    Index(None, "element_key"),
)
_own = alarms.c
_END_S = case((_own.cleared_s.is_(None), _OPEN_ENDED_S), else_=func.coalesce(_own.seen_s, _own.end_s))
_FAULTS = select(_own.element_key, _own.metric, _own.start_s, _END_S).where(
    _own.kind.in_(KINDS), or_(_own.clear_reason.is_(None), _own.clear_reason.not_in(sorted(NO_FAULT)))
)


def spans_s(tx: Connection, element_keys: Iterable[int], metric: str) -> dict[int, list[tuple[int, int]]]:
    """The (start, end) of the outages and falls of each of these elements that has any.

    A group's fault counts for all below it, since at night few of its cells have an alarm of their own.
    """
    past, on = past_faults.c, defaultdict(list)
    above = _keys_above(tx, element_keys)
    keys = {key for line in above.values() for key in line}
    query = _FAULTS.where(among(tx, _own.element_key, keys), _own.metric == metric).union_all(
        select(past_faults).where(among(tx, past.element_key, keys), past.metric == metric)
    )
    for key, _, start_s, end_s in tx.execute(query):
        on[key].append((start_s, end_s))
    found = ((key, [span for up in line for span in on.get(up, ())]) for key, line in above.items())
    return {key: sorted(spans) for key, spans in found if spans}


def _keys_above(tx: Connection, element_keys: Iterable[int]) -> dict[int, tuple[int, ...]]:
    """For each: its own key and those of its ancestors."""
    keys, parent_of = list(element_keys), dict[int, int | None]()
    level = set(keys)
    while level:
        found = dict(
            tx.execute(
                select(elements.c.key, elements.c.parent_key).where(among(tx, elements.c.key, level))
            ).all()
        )
        parent_of |= found
        level = {key for key in found.values() if key} - parent_of.keys()

    @cache
    def line(key: int | None) -> tuple[int, ...]:
        return (key, *line(parent_of.get(key))) if key else ()

    return {key: line(key) for key in keys}


def accepted_s(tx: Connection, metric: str, from_s: int, but: Collection[int] = ()) -> dict[int, int]:
    """By element key: the start of its latest change that became the normal level, if after `from_s`.

    A dip or peak that was dismissed after it had lasted counts too, or it would be raised again at once.
    """
    dismissed = _own.clear_reason == ClearReason.DISMISSED
    lasted = (_own.kind != "zero") & (_own.seen_s - _own.start_s >= _LASTING_S)
    query = select(_own.element_key, func.max(_own.start_s)).where(
        _own.clear_reason.in_(sorted({*NEW_NORMAL, ClearReason.DISMISSED})),
        _own.start_s > from_s,
        _own.metric == metric,
        ~dismissed | lasted,
        *([_own.id.not_in(but)] if but else []),
    )
    return dict(tx.execute(query.group_by(_own.element_key)).all())


def outdate(tx: Connection, changed: Sequence[Alarm]) -> None:
    """Mark results at and below these alarms as old. Locked elements are left to whoever is changing them."""
    if keys := {alarm.element.key for alarm in changed if alarm.element}:
        below = elements.c.key.in_(tree.below(among(tx, elements.c.key, keys)))
        held = among(tx, series.c.element_key, [element.key for element in lock(tx, below, skip_busy=True)])
        of_metrics = among(tx, series.c.metric, {alarm.metric or "" for alarm in changed})
        tx.execute(series.update().where(held, of_metrics).values(revision=series.c.revision + 1))


def keep(tx: Connection, expiring: ColumnElement[bool]) -> None:
    """Before the alarms that meet this condition are deleted."""
    tx.execute(past_faults.insert().from_select(past_faults.c.keys(), _FAULTS.where(expiring)))


def accepted_falls_s(tx: Connection, element_keys: Iterable[int], metric: str) -> dict[int, int]:
    """By key: the start of the latest dip or peak, here or on a group above, that became the normal level."""
    query = select(_own.element_key, func.max(_own.start_s)).where(
        _own.clear_reason.in_(sorted(NEW_NORMAL)), _own.kind.in_(("dip", "peak")), _own.metric == metric
    )
    if not (on := dict(tx.execute(query.group_by(_own.element_key)).all())):
        return {}
    found = {key: max(on.get(up, 0) for up in line) for key, line in _keys_above(tx, element_keys).items()}
    return {key: start_s for key, start_s in found.items() if start_s}


def accepted_zero_s(tx: Connection, element_key: int, metric: str) -> int | None:
    """The start of the latest outage, here or on a group above, that an operator accepted."""
    line = among(tx, _own.element_key, _keys_above(tx, [element_key])[element_key])
    is_accepted = _own.clear_reason == ClearReason.ACCEPTED, _own.kind == "zero", _own.metric == metric
    start_s: int | None = tx.scalar(select(func.max(_own.start_s)).where(line, *is_accepted))
    return start_s
