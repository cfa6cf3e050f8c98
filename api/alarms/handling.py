"""What operators do with alarms and incidents."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from busyhour.api.alarms.incident_schemas import MOST_NOTES, Incident, IncidentQuery
from busyhour.api.alarms.schemas import Alarm, AlarmQuery, record_etag
from busyhour.api.alarms.store import Store
from busyhour.api.context import Context
from busyhour.api.conventions.fields import Page
from busyhour.api.web.etags import check_unchanged
from busyhour.core.alarms import actions, model
from busyhour.core.alarms.lifecycle import Action as Action
from busyhour.core.alarms.lifecycle import Operator
from busyhour.core.errors import ConflictError
from busyhour.db import Connection
from busyhour.db.alarms import alarms, incidents
from busyhour.db.network import tree

Actions = Mapping[Action, str | None]
"""What to do, and in whose name."""


def list_alarms(context: Context, query: AlarmQuery) -> Page[Alarm]:
    with context.database.reading() as tx:
        found = alarms.page(
            tx,
            query.load(),
            before=query.number,
            limit=query.limit + 1,
            incident_id=query.incident,
            totals=query.whole_group,
        )
    return query.page(found, Alarm.of, lambda alarm: alarm.id)


def list_incidents(context: Context, query: IncidentQuery) -> Page[Incident]:
    with context.database.reading() as tx:
        found = incidents.page(
            tx,
            query.load(),
            before=query.last_seen,
            limit=query.limit + 1,
            worst_first=query.order == "worst",
            affecting=query.affecting,
        )
        known = tree.with_ancestors(tx, {incident.key for incident in found})
    return query.page(found, lambda incident: Incident.of(incident, known), incidents.position)


def get_alarm(context: Context, alarm_id: int) -> Alarm:
    with context.database.glancing() as tx:
        return Alarm.of(alarms.get(tx, alarm_id))


def get_incident(context: Context, incident_id: int) -> Incident:
    with context.database.reading() as tx:
        return _shown(tx, incident_id)


def act_on_alarm(
    context: Context, alarm_id: int, asked: Actions, key_name: str | None = None, if_match: str | None = None
) -> Alarm:
    with context.database.writing() as tx:
        store = Store.in_turn(tx, context.now_s(), context.settings)
        check_unchanged(if_match, record_etag(alarms.get(tx, alarm_id)), "the alarm")
        _act(store, store.ledger.with_ids([alarm_id]), asked, key_name)
        return Alarm.of(alarms.get(tx, alarm_id))


def act_on_alarms(
    context: Context, ids: Sequence[int], asked: Actions, key_name: str | None = None
) -> list[Alarm]:
    """Returns the alarms that changed. To do again what was done already changes nothing."""
    with context.database.writing() as tx:
        store = Store.in_turn(tx, context.now_s(), context.settings)
        return [*map(Alarm.of, _act(store, store.ledger.with_ids(set(ids)), asked, key_name))]


def act_on_incident(
    context: Context, incident_id: int, action: Action, by: Operator, if_match: str | None = None
) -> Incident:
    with context.database.writing() as tx:
        store = Store.in_turn(tx, context.now_s(), context.settings)
        warnings = actions.act_on_incident(
            store.network, store.ledger, _current(tx, incident_id, if_match), action, by
        )
        store.ledger.watches.clear()  # No sample has come, and their elements are not locked.
        store.save()
        return _shown(tx, incident_id).model_copy(update={"warnings": warnings})


def add_note(
    context: Context, incident_id: int, text: str, by: Operator, if_match: str | None = None
) -> Incident:
    with context.database.writing() as tx:
        now_s, incident = (
            Store.in_turn(tx, context.now_s(), context.settings).ledger.now_s,
            _current(tx, incident_id, if_match),
        )
        if len(incident.notes) >= MOST_NOTES:
            raise ConflictError(
                f"the incident has {MOST_NOTES} notes, which is the most; use your ticket system"
            )
        notes = (*incident.notes, model.Note(text, *by, now_s, incident.alarm_id))
        incidents.rows.save(tx, [(incident, replace(incident, notes=notes, changed_s=now_s))])
        return _shown(tx, incident_id)


def _shown(tx: Connection, incident_id: int) -> Incident:
    incident = incidents.get(tx, incident_id)
    return Incident.of(incident, tree.with_ancestors(tx, [incident.key]))


def _current(tx: Connection, incident_id: int, if_match: str | None) -> model.Incident:
    """An operator who still sees a merged incident must not act on a larger one unawares."""
    incident = incidents.get(tx, incident_id)
    check_unchanged(if_match, record_etag(incident), "the incident")
    if incident.merged_into is not None:
        raise ConflictError(
            f"the incident {incident_id} has become part of the incident {incident.merged_into}; act on that"
        )
    return incident


def _act(
    store: Store, chosen: Sequence[model.Alarm], asked: Actions, key_name: str | None
) -> list[model.Alarm]:
    ids = {alarm.id for alarm in chosen}
    for action, by in asked.items():
        actions.act_on_alarms(
            store.ledger, store.ledger.with_ids(ids), action, Operator(by or key_name, key_name)
        )
    return [after for _, after in reversed(store.save().alarms) if after.id in ids]
