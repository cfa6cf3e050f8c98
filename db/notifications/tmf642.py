"""Alarms, searched and sorted by the attributes that TMF642 gives them."""

import operator
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, case, func, literal, or_, select

from busyhour.core.alarms.model import Alarm
from busyhour.core.errors import NotFoundError
from busyhour.core.outliers import Severity
from busyhour.db.alarms.alarms import alarms, rows
from busyhour.db.alarms.incidents import incidents
from busyhour.db.dialects import among
from busyhour.db.network import tree
from busyhour.db.network.elements import elements, get

OPERATORS = {"eq": operator.eq, "gt": operator.gt, "gte": operator.ge, "lt": operator.lt, "lte": operator.le}

_own = alarms.c
_is_open, _is_outlier = _own.cleared_s.is_(None), _own.episode.is_not(None)
_root_id = select(incidents.c.alarm_id).where(incidents.c.id == _own.incident_id).scalar_subquery()
_ATTRIBUTES: dict[str, ColumnElement[Any]] = {
    "id": _own.id,
    "state": case((_is_open, "raised"), else_="cleared"),
    "perceivedSeverity": case((_is_open, _own.severity), else_="cleared"),
    "specificProblem": _own.kind,
    "alarmType": case((_is_outlier, "qualityOfServiceAlarm"), else_="communicationsAlarm"),
    "probableCause": case(
        (_own.kind == "degraded", "performanceDegraded"),
        (_is_outlier, "thresholdCrossed"),
        else_="communicationsSubsystemFailure",
    ),
    "alarmedObject.id": func.coalesce(elements.c.id, _own.feed),
    "alarmedObjectType": case((_own.element_key.is_(None), "feed"), else_="element"),
    "crossedThresholdInformation.indicatorName": case((_is_outlier, _own.metric)),
    "serviceAffecting": _own.kind.in_(["zero", "dip", "degraded"]),
    "sourceSystemId": literal("busyhour"),
    "alarmRaisedTime": _own.start_s,
    "alarmReportingTime": _own.raised_s,
    "alarmChangedTime": _own.changed_s,
    "alarmClearedTime": _own.cleared_s,
    "ackState": case((_own.acknowledged_s.is_(None), "unacknowledged"), else_="acknowledged"),
    "ackUserId": _own.acknowledged_by,
    "clearUserId": _own.cleared_by,
    "isRootCause": _own.parent_id.is_(None),
    "parentAlarm.id": case((_own.parent_id.is_not(None), _root_id)),
    "@type": literal("Alarm"),
}
_RANK = case((_is_open, case({level.value: level.rank for level in Severity}, value=_own.severity)), else_=-1)
_SORT_KEYS = _ATTRIBUTES | {"perceivedSeverity": _RANK}


class Condition(NamedTuple):
    """It holds if the attribute compares so with any of the values."""

    attribute: str
    values: Collection[Any]
    operator: str = "eq"


class Order(NamedTuple):
    attribute: str
    is_descending: bool


class Correlation(NamedTuple):
    """The alarms of an incident."""

    root_id: int
    other_ids: list[int]


def page(
    tx: Connection,
    conditions: Iterable[Condition],
    orders: Sequence[Order] = (),
    *,
    limit: int,
    offset: int = 0,
) -> list[Alarm]:
    """The newest first, within the orders given."""
    keys = [_SORT_KEYS[name].desc() if down else _SORT_KEYS[name].asc() for name, down in orders]
    first_by = [key.nulls_last() for key in keys]
    return rows.where(tx, *(_holds(tx, c) for c in conditions), first_by=first_by, limit=limit, offset=offset)


def count(tx: Connection, conditions: Iterable[Condition]) -> int:
    query = select(func.count()).select_from(alarms.outerjoin(elements))
    return tx.execute(query.where(*(_holds(tx, condition) for condition in conditions))).scalar_one()


def correlations(
    tx: Connection, incident_ids: Iterable[int], shown_ids: Collection[int]
) -> dict[int, Correlation]:
    """By incident. The others are listed only where the root is among the alarms that are shown."""
    query = select(incidents.c.id, incidents.c.alarm_id).where(among(tx, incidents.c.id, incident_ids))
    roots, others = dict(tx.execute(query).all()), defaultdict(list)
    listed = among(tx, _own.incident_id, [key for key, root_id in roots.items() if root_id in shown_ids])
    query = select(_own.incident_id, _own.id).where(listed, _own.parent_id.is_not(None)).order_by(_own.id)
    for incident_id, alarm_id in tx.execute(query):
        others[incident_id].append(alarm_id)
    return {key: Correlation(root_id, others[key]) for key, root_id in roots.items()}


def _holds(tx: Connection, condition: Condition) -> ColumnElement[bool]:
    attribute, values, compare = condition.attribute, condition.values, OPERATORS[condition.operator]
    if attribute == "under":
        return or_(*(_own.element_key.in_(tree.under(tx, name)) for name in values))
    if (attribute, compare) == ("alarmedObject.id", operator.eq):
        return _own.element_key.in_(_keys(tx, values)) | (_own.element_key.is_(None) & _own.feed.in_(values))
    return or_(*(compare(_ATTRIBUTES[attribute], value) for value in values))


def _keys(tx: Connection, ids: Iterable[str]) -> list[int]:
    keys = []
    for element_id in ids:
        with suppress(NotFoundError):
            keys.append(get(tx, element_id).key)
    return keys
