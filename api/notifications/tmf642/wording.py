"""Alarms and their events in the words of TMF642."""

import json
from collections.abc import Sequence
from urllib.parse import quote

from busyhour.api.alarms.schemas import Alarm, AlarmEvent, AlarmKind, EventType
from busyhour.api.context import Context
from busyhour.api.notifications.tmf642.schemas import AlarmedObject, AlarmRef, CrossedThreshold, TmfAlarm
from busyhour.api.web.paths import TMF642
from busyhour.db.alarms import incidents
from busyhour.db.notifications.tmf642 import Correlation, correlations

EVENT_NAMES = {
    EventType.RAISED: "AlarmCreateEvent",
    EventType.UPDATED: "AlarmAttributeValueChangeEvent",
    EventType.ACKNOWLEDGED: "AlarmAttributeValueChangeEvent",
    EventType.UNACKNOWLEDGED: "AlarmAttributeValueChangeEvent",
    EventType.CLEARED: "AlarmStateChangeEvent",
}
_CAUSES = {AlarmKind.NO_DATA: "communicationsSubsystemFailure", AlarmKind.DEGRADED: "performanceDegraded"}


def as_tmf(context: Context, alarms: Sequence[Alarm]) -> list[TmfAlarm]:
    with context.database.reading() as tx:
        found = correlations(tx, {alarm.incident or 0 for alarm in alarms}, {alarm.id for alarm in alarms})
        roots = incidents.with_roots(tx, [alarm.id for alarm in alarms if alarm.parent_alarm is None])
    # The root cause stands for its incident, so it names all the KPIs that are at fault.
    details = {incident.alarm_id: incident.summary for incident in roots if len(incident.metrics) > 1}
    prefix = context.settings.root_path
    return [_as_tmf(alarm, found.get(alarm.incident or 0), details.get(alarm.id), prefix) for alarm in alarms]


def _as_tmf(alarm: Alarm, incident: Correlation | None, details: str | None, prefix: str) -> TmfAlarm:
    """An incident has two levels here: its root cause is the parent of all its other alarms."""

    def refer_to(ids: Sequence[int]) -> list[AlarmRef] | None:
        return [AlarmRef(id=str(n), href=f"{prefix}{TMF642}/alarm/{n}") for n in ids if n != alarm.id] or None

    is_root = alarm.parent_alarm is None
    element_href = alarm.element and f"{prefix}/v1/elements/{quote(alarm.element, safe='')}"
    threshold = alarm.worst and CrossedThreshold(
        direction="up" if alarm.worst.value > alarm.worst.expected else "down",
        indicator_name=alarm.metric,
        indicator_unit=alarm.unit,
        observed_value=f"{alarm.worst.value:g}",
    )
    return TmfAlarm(
        id=alarm.id,
        href=f"{prefix}{TMF642}/alarm/{alarm.id}",
        state=alarm.state,
        perceived_severity="cleared" if alarm.state == "cleared" else alarm.severity.value,
        alarm_type="qualityOfServiceAlarm" if threshold else "communicationsAlarm",
        probable_cause=_CAUSES.get(alarm.kind, "thresholdCrossed"),
        specific_problem=alarm.kind,
        alarm_details=details or alarm.summary,
        alarmed_object=AlarmedObject(id=alarm.element or alarm.feed or "", href=element_href),
        alarmed_object_type="element" if alarm.element else "feed",
        service_affecting=alarm.kind in (AlarmKind.ZERO, AlarmKind.DIP, AlarmKind.DEGRADED),
        crossed_threshold_information=threshold,
        source_system_id="busyhour",
        alarm_raised_time=alarm.start,
        alarm_reporting_time=alarm.raised_at,
        alarm_changed_time=alarm.changed_at,
        alarm_cleared_time=alarm.cleared_at,
        ack_state="acknowledged" if alarm.acknowledged else "unacknowledged",
        ack_user_id=alarm.acknowledged_by,
        clear_user_id=alarm.cleared_by,
        is_root_cause=is_root,
        parent_alarm=refer_to([incident.root_id]) if incident and not is_root else None,
        correlated_alarm=refer_to(incident.other_ids) if incident and is_root else None,
    )


def event_body(context: Context, event: AlarmEvent) -> str:
    alarm = as_tmf(context, [event.data])[0].model_dump(mode="json", exclude_none=True)
    return json.dumps(
        {
            "eventId": event.id,
            "eventTime": event.timestamp,
            "eventType": EVENT_NAMES[event.type],
            "event": {"alarm": alarm},
        }
    )
