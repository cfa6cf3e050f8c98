"""Which receivers hear of a change to an alarm or an incident, and what they are told."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

from busyhour.api.alarms import incident_schemas, schemas
from busyhour.api.alarms.schemas import AlarmEvent, EventType, event_id
from busyhour.api.alarms.subscriptions import (
    IncidentEvent,
    IncidentEventType,
    ReceiverSettings,
    stored_receiver,
)
from busyhour.api.network.settings import stored_settings
from busyhour.core.alarms.model import Alarm, Element, Incident
from busyhour.core.alarms.reasons import ClearReason
from busyhour.core.errors import NotFoundError
from busyhour.db import Connection
from busyhour.db.alarms import alarms, incidents
from busyhour.db.network import elements, tree
from busyhour.db.network.elements import Element as StoredElement
from busyhour.db.notifications import outbox, receivers

Fault = Alarm | Incident


class Listeners:
    """The receivers, as the transaction that changes alarms finds them."""

    def __init__(self, tx: Connection) -> None:
        self._tx = tx
        self._settings = {receiver.id: stored_receiver(receiver.settings) for receiver in receivers.every(tx)}

    def audiences(self, faults: Sequence[Fault]) -> list[str]:
        """For each, what to store as its `audience`."""
        heard = {receiver_id: self.hears(receiver_id, faults) for receiver_id in self._settings}
        return [json.dumps([key for key in heard if heard[key][n]]) for n in range(len(faults))]

    def hears(self, receiver_id: int, faults: Sequence[Fault]) -> list[bool]:
        """For each, whether the receiver's filters let it through, or did so before."""
        settings = self._settings[receiver_id]
        wanted = [
            _is_taken(fault, settings) and settings.wants(fault.kind, fault.severity) for fault in faults
        ]
        concerned = self._concerned(settings, [f.element for f in compress(faults, wanted) if f.element])
        return [
            (is_wanted and (fault.element is None or fault.element.key in concerned))
            or receiver_id in json.loads(fault.audience)
            for fault, is_wanted in zip(faults, wanted, strict=True)
        ]

    def announce(self, changes: Sequence[tuple[Fault | None, Fault]], now_s: int) -> None:
        """Queue the events of changes, each given as it was before, if at all, and as it is now stored."""
        queued, keys = (
            [],
            {new.key for _, new in changes if isinstance(new, Incident) and new.audience != "[]"},
        )
        known = tree.with_ancestors(self._tx, keys)
        for before, after in changes:
            events: dict[EventType, str] = {}
            for receiver_id in self._settings.keys() & json.loads(after.audience):
                settings = self._settings[receiver_id]
                # One that takes alarms first hears `updated` of an alarm that has grown into its filters.
                is_new = (
                    before and settings.takes_incidents and receiver_id not in json.loads(before.audience)
                )
                for kind in filter(settings.takes, _news(None if is_new else before, after, settings)):
                    events[kind] = events.get(kind) or _event(kind, after, known).model_dump_json()
                    queued.append((receiver_id, after.id, events[kind]))
        outbox.add(self._tx, queued, now_s)

    def _concerned(self, settings: ReceiverSettings, at_fault: Sequence[Element]) -> set[int]:
        """The keys of those that pass `under` and `tags`. An incident stands for all below its element."""
        keys = {element.key for element in at_fault}
        if keys and settings.under is not None:
            try:
                top = elements.get(self._tx, settings.under).key
            except NotFoundError:  # it has been deleted since
                return set()
            known = tree.with_ancestors(self._tx, {top, *keys})
            above = {element.key for element in tree.lineage(known, top)} if settings.takes_incidents else ()
            keys = {key for key in keys if key in above or known[top] in tree.lineage(known, key)}
        if keys and settings.tags:
            near = tree.with_descendants(self._tx, keys).values() if settings.takes_incidents else at_fault
            tagged = {e.key for e in near if set(settings.tags) & set(stored_settings(e.settings).tags)}
            keys &= tree.with_ancestors(self._tx, tagged).keys() if settings.takes_incidents else tagged
        return keys


def open_for(
    tx: Connection, receiver: receivers.Receiver
) -> Sequence[schemas.Alarm] | Sequence[incident_schemas.Incident]:
    """What is not yet cleared, of all that the receiver hears of."""
    listeners, is_open = Listeners(tx), alarms.Filter(is_open=True)
    if stored_receiver(receiver.settings).gets_incident_events:
        found = incidents.page(tx, is_open, limit=None)
        heard = [*compress(found, listeners.hears(receiver.id, found))]
        known = tree.with_ancestors(tx, {incident.key for incident in heard})
        return [incident_schemas.Incident.of(incident, known) for incident in heard]
    raised = alarms.page(tx, is_open, limit=None)
    return [*map(schemas.Alarm.of, compress(raised, listeners.hears(receiver.id, raised)))]


def is_news(before: Fault | None, after: Fault) -> bool:
    """A fault that was over before it was first seen wakes nobody, nor does a correction of history."""
    return after.is_open or (
        before is not None and (before.is_open or before.acknowledged_s != after.acknowledged_s)
    )


def _is_taken(fault: Fault, settings: ReceiverSettings) -> bool:
    if isinstance(fault, Incident):
        return settings.gets_incident_events
    return not settings.takes_incidents or (not settings.gets_incident_events and fault.parent_id is None)


def _news(before: Fault | None, after: Fault, settings: ReceiverSettings) -> Iterator[EventType]:
    """A fault that merely goes on is no news."""
    if before is None or (after.is_open and not before.is_open):
        yield EventType.UPDATED if before and before.clear_reason is ClearReason.MERGED else EventType.RAISED
    elif (before.kind, before.severity) != (after.kind, after.severity) or (
        settings.takes_incidents and _place(before) != _place(after)
    ):
        yield EventType.UPDATED
    elif (before.acknowledged_s is None) != (after.acknowledged_s is None):
        yield EventType.UNACKNOWLEDGED if after.acknowledged_s is None else EventType.ACKNOWLEDGED
    if not after.is_open and (before is None or before.is_open):
        yield EventType.CLEARED


def _place(fault: Fault) -> object:
    """What changes when an incident moves in the tree, or spreads to another metric."""
    return (fault.alarm_id, fault.metrics) if isinstance(fault, Incident) else fault.parent_id


def _event(kind: EventType, fault: Fault, known: dict[int, StoredElement]) -> AlarmEvent | IncidentEvent:
    if kind in (EventType.RAISED, EventType.UPDATED):  # its clearing is an event of its own
        fault = replace(fault, cleared_s=None, end_s=None, clear_reason=None)
    if isinstance(fault, Incident):
        data = incident_schemas.Incident.of(fault, known)
        return IncidentEvent(
            id=event_id(), type=IncidentEventType[kind.name], timestamp=data.changed_at, data=data
        )
    return AlarmEvent.of(kind, fault)
