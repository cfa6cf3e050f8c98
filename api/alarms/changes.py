"""Every change to an alarm is stored here, together with the events that tell receivers of it."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from busyhour.api.schemas.alarms import AlarmEvent, EventType
from busyhour.api.schemas.elements import stored_settings
from busyhour.api.schemas.receivers import stored_receiver
from busyhour.db import Connection, alarms, outbox, receivers
from busyhour.db.alarms import Alarm


class Change(NamedTuple):
    before: Alarm | None
    after: Alarm


def cleared(alarm: Alarm, now_s: int, end_s: int | None = None, by: str | None = None) -> Alarm:
    return replace(alarm, cleared_s=now_s, cleared_by=by, end_s=max(end_s or now_s, alarm.start_s))


def clear_all(tx: Connection, raised: Sequence[Alarm], now_s: int) -> None:
    record(tx, [Change(alarm, cleared(alarm, now_s)) for alarm in raised], now_s)


def record(tx: Connection, changes: Sequence[Change], now_s: int) -> list[Alarm]:
    """Store changes to alarms that are locked, and return the alarms in the same order."""
    if not changes:
        return []
    listeners = receivers.every(tx)
    saved = alarms.save(
        tx, [replace(after, changed_s=now_s, audience=_audience(after, listeners)) for _, after in changes]
    )
    settings = {receiver.id: stored_receiver(receiver.settings) for receiver in listeners}
    queued = [
        (receiver_id, alarm.id, event.model_dump_json())
        for (before, _), alarm in zip(changes, saved, strict=True)
        if (audience := json.loads(alarm.audience))
        for event in _events(before, alarm)
        for receiver_id in audience
        if settings[receiver_id].takes(event.type)
    ]
    outbox.add(tx, queued, now_s)
    return saved


def hears_of(receiver: receivers.Receiver, alarm: Alarm) -> bool:
    if receiver.id in json.loads(alarm.audience):
        return True
    tags = stored_settings(alarm.element.settings).tags if alarm.element else None
    return stored_receiver(receiver.settings).wants(alarm.kind, alarm.severity, tags)


def _audience(alarm: Alarm, listeners: Sequence[receivers.Receiver]) -> str:
    return json.dumps([receiver.id for receiver in listeners if hears_of(receiver, alarm)])


def _events(before: Alarm | None, after: Alarm) -> Iterator[AlarmEvent]:
    """A fault that merely goes on is no news."""
    still_raised = replace(after, cleared_s=None, end_s=None)
    if before is None:
        yield AlarmEvent.of(EventType.RAISED, still_raised)
    elif (before.kind, before.severity) != (after.kind, after.severity):
        yield AlarmEvent.of(EventType.UPDATED, still_raised)
    elif (before.acknowledged_s is None) != (after.acknowledged_s is None):
        kind = EventType.UNACKNOWLEDGED if after.acknowledged_s is None else EventType.ACKNOWLEDGED
        yield AlarmEvent.of(kind, after)
    if after.cleared_s is not None and (before is None or before.cleared_s is None):
        yield AlarmEvent.of(EventType.CLEARED, after)
