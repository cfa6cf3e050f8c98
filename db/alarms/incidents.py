"""Incidents: the alarms that share a cause, summed up in one row."""

import json
from collections.abc import Iterable
from dataclasses import replace

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    Float,
    Index,
    Select,
    Text,
    case,
    func,
    literal,
    select,
    tuple_,
)

from busyhour.core.alarms.model import Incident, Note
from busyhour.core.errors import NotFoundError
from busyhour.core.outliers import Severity
from busyhour.db.alarms.alarms import alarms, open_severities
from busyhour.db.alarms.records import Fields, Rows, record_table
from busyhour.db.alarms.records import Filter as Filter
from busyhour.db.dialects import among
from busyhour.db.network import elements, tree
from busyhour.db.tables import Key

incidents = record_table(
    "incidents",
    Column("alarm_id", BigInteger, nullable=False),
    Column("summary", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("alarm_count", BigInteger, nullable=False),
    Column("elements_affected", BigInteger, nullable=False),
    Column("lost_traffic", Float),
    Column("merged_into", BigInteger),
    Column("notes", Text, nullable=False),
    Column("metrics", Text),
    Index(None, "alarm_id"),
)
_RANK = case({severity.value: severity.rank for severity in Severity}, value=incidents.c.severity)


def _load(own: Fields) -> Incident:
    metrics = json.loads(own["metrics"]) if own["metrics"] else filter(None, [own["metric"]])
    notes = (Note(**{"alarm_id": own["alarm_id"], **note}) for note in json.loads(own["notes"]))
    own["metrics"], own["notes"] = tuple(metrics), tuple(notes)
    return Incident(**own)


def _dump(incident: Incident) -> Fields:
    notes = json.dumps([note._asdict() for note in incident.notes])
    return {"metrics": json.dumps(incident.metrics), "notes": notes}


rows = Rows(incidents, _load, _dump)
count_open = rows.count_open


def position(incident: Incident) -> tuple[int, int, int]:
    """In a list with the worst first."""
    return incident.severity.rank, incident.elements_affected, incident.id


def get(tx: Connection, incident_id: int) -> Incident:
    found = rows.where(tx, incidents.c.id == incident_id)
    if not found:
        raise NotFoundError(f"there is no incident {incident_id}; /v1/incidents lists them")
    return found[0]


def with_roots(tx: Connection, alarm_ids: Iterable[int]) -> list[Incident]:
    return rows.where(tx, among(tx, incidents.c.alarm_id, alarm_ids))


def page(
    tx: Connection,
    chosen: Filter,
    *,
    limit: int | None,
    before: tuple[int, int, int] | None = None,
    worst_first: bool = False,
    affecting: str | None = None,
) -> list[Incident]:
    """The newest or the worst first. `before` is the `position` of the last one seen.

    An incident stands for all below its element, so `under` and `tag` also find those above.
    """
    own, gravity = incidents.c, (_RANK, incidents.c.elements_affected)
    conditions = replace(chosen, under=None, tag=None, metric=None).conditions(tx, incidents)
    if before is not None:
        conditions.append(tuple_(*gravity, own.id) < before if worst_first else own.id < before[-1])
    if chosen.metric is not None:
        conditions.append((own.metric == chosen.metric) | _holds(alarms.c.metric == chosen.metric))
    if chosen.tag is not None:
        conditions.append(_bears_on(elements.tagged(chosen.tag)))
    if chosen.under is not None:
        top = elements.get(tx, chosen.under).key
        above = among(tx, own.element_key, tree.with_ancestors(tx, [top]))
        conditions.append(above | own.element_key.in_(tree.under(tx, chosen.under)))
    if affecting is not None:
        conditions.append(_bears_on(select(literal(elements.get(tx, affecting).key, Key))))
    return rows.where(
        tx, *conditions, first_by=[part.desc() for part in gravity] if worst_first else [], limit=limit
    )


def _bears_on(keys: Select[int]) -> ColumnElement[bool]:
    """Whether an incident names one of these elements or a group above it, or holds an alarm of one."""
    own, parent = elements.elements, elements.elements.alias()
    line = select(own.c.key, own.c.parent_key).where(own.c.key.in_(keys)).correlate(None)
    found = line.cte(recursive=True, nesting=True)
    found = found.union(select(parent.c.key, parent.c.parent_key).where(parent.c.key == found.c.parent_key))
    return incidents.c.element_key.in_(select(found.c.key)) | _holds(alarms.c.element_key.in_(keys))


def _holds(alarm: ColumnElement[bool]) -> ColumnElement[bool]:
    return incidents.c.id.in_(select(alarms.c.incident_id).where(alarm))


def count_cleared(tx: Connection) -> dict[str, int]:
    """By the reason."""
    reason = incidents.c.clear_reason
    return dict(tx.execute(select(reason, func.count()).where(reason.is_not(None)).group_by(reason)).all())


def worst_at_or_below(tx: Connection, element_keys: Iterable[int]) -> dict[int, Severity]:
    """The worst severity that is open on each of these elements or below it, where there is one."""
    raised = sorted(open_severities(tx), key=lambda alarm: Severity(alarm[1]).rank)
    known = tree.with_ancestors(tx, {key for key, _ in raised})
    worst = {above.key: Severity(severity) for key, severity in raised for above in tree.lineage(known, key)}
    return {key: worst[key] for key in element_keys if key in worst}
