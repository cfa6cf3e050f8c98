"""Alarms and incidents as alerts for Prometheus Alertmanager's API v2.

Alertmanager knows an alert by its labels, and tells its users only of alerts that are new or resolved. So an
incident that spreads up the tree gets one more alert, and one that is merged into a larger incident keeps
firing for as long as that covers it.
"""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from busyhour.api.alarms.incident_schemas import Incident
from busyhour.api.alarms.schemas import Alarm, AlarmKind
from busyhour.api.alarms.subscriptions import ReceiverSettings
from busyhour.api.notifications.posting import Message
from busyhour.core.series import Calendar
from busyhour.db import Connection
from busyhour.db.network import tree
from busyhour.db.notifications import alerts
from busyhour.db.notifications.alerts import Standing

REFRESH_S = 60
_LAPSES_AFTER_S = 5 * REFRESH_S
_NAMES = {AlarmKind.NO_DATA: "BusyhourNoData", AlarmKind.DEGRADED: "BusyhourDegraded"}


class _Alert(NamedTuple):
    fault: Alarm | Incident
    is_firing: bool
    spread_to: str | None = None


def alerts_message(
    tx: Connection,
    receiver_id: int,
    settings: ReceiverSettings,
    faults: Sequence[Alarm | Incident],
    now_s: int,
) -> Message:
    if settings.gets_incident_events:
        found = _of_incidents(tx, receiver_id, [fault for fault in faults if isinstance(fault, Incident)])
    else:
        found = [_Alert(fault, fault.state == "raised") for fault in faults]
    url = settings.url.rstrip("/").removesuffix("/api/v2/alerts") + "/api/v2/alerts"
    return Message(url, json.dumps([_written(alert, settings, now_s) for alert in found]))


def _of_incidents(tx: Connection, receiver_id: int, told: Sequence[Incident]) -> list[_Alert]:
    """The alerts of these, and of all that were merged, since what covers those may have changed."""
    before, after, found = alerts.of_receiver(tx, receiver_id), {}, []
    merged = {key for key, standing in before.items() if standing.is_merged}
    stored = _with_heirs(tx, merged | {incident.id for incident in told if incident.merged_into})
    shown = {key: stored[key] for key in merged if key in stored} | {
        incident.id: incident for incident in told
    }
    for incident in shown.values():
        former = before.get(incident.id) or Standing(incident.element, incident.elements_affected, False, [])
        is_firing = incident.state == "raised" or _is_covered(incident, stored)
        spread_to = [group for group in former.spread_to if group not in incident.path]
        has_grown = incident.element != former.element and incident.elements_affected > former.cells
        if has_grown and incident.element and incident.element not in spread_to:
            spread_to.append(incident.element)
        found.append(_Alert(incident, is_firing))
        for group in dict.fromkeys(former.spread_to + spread_to):
            found.append(_Alert(incident, is_firing and group in spread_to, group))
        if is_firing:
            is_merged = incident.state != "raised"
            after[incident.id] = Standing(incident.element, incident.elements_affected, is_merged, spread_to)
    changed = {key for key in merged | shown.keys() if before.get(key) != after.get(key)}
    alerts.replace(tx, receiver_id, changed, {key: after[key] for key in changed if key in after})
    return found


def _with_heirs(tx: Connection, ids: set[int]) -> dict[int, Incident]:
    """These incidents as they are now, and all that they were merged into."""
    found: dict[int, Incident] = {}
    while ids:
        rows = alerts.incidents_with_ids(tx, ids)
        known = tree.with_ancestors(tx, {row.key for row in rows})
        found |= {row.id: Incident.of(row, known) for row in rows}
        ids = {row.merged_into for row in rows if row.merged_into} - found.keys()
    return found


def _is_covered(incident: Incident, stored: dict[int, Incident]) -> bool:
    """Whether it lives on in an open incident at or above its element."""
    heir, others = incident, dict(stored)
    while heir.merged_into in others:
        heir = others.pop(heir.merged_into or 0)
    return heir.state == "raised" and heir.element in (None, incident.element, *incident.path)


def _written(alert: _Alert, settings: ReceiverSettings, now_s: int) -> dict[str, Any]:
    """The labels are an alert's identity, so all that can change is an annotation."""
    fault, stamp = alert.fault, Calendar().format_one
    annotations: dict[str, str] = {
        "summary": fault.summary,
        "kind": fault.kind,
        "severity": fault.severity,
        "start": fault.start,
        "tags": ",".join(fault.tags),
        "acknowledged": json.dumps(fault.acknowledged),
    }
    subject = _given(element=fault.element, metric=fault.metric, feed=fault.feed)
    if isinstance(fault, Incident):
        labels = _given(alertname="BusyhourIncident", incident_id=fault.id, spread_to=alert.spread_to)
        annotations |= subject | _given(
            description=fault.reason,
            elements_affected=str(fault.elements_affected),
            metrics=",".join(fault.metrics),
            merged_into=fault.merged_into,
        )
    else:
        labels = _given(alertname=_NAMES.get(fault.kind, "BusyhourOutlier"), alarm_id=fault.id) | subject
    return {
        "labels": settings.labels | labels,
        "annotations": annotations,
        "startsAt": fault.raised_at,
        "endsAt": stamp(now_s + _LAPSES_AFTER_S) if alert.is_firing else fault.cleared_at or stamp(now_s),
    }


def _given(**values: object) -> dict[str, str]:
    return {name: str(value) for name, value in values.items() if value}
