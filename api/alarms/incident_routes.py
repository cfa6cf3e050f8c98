"""Incidents. What is done to one is done to all its alarms."""

from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import APIRouter, Depends, Query, Response

from busyhour.api.alarms import handling
from busyhour.api.alarms.incident_schemas import Incident, IncidentQuery, NewNote
from busyhour.api.alarms.schemas import Alarm, AlarmAction
from busyhour.api.conventions.fields import Page
from busyhour.api.web.etags import IfMatch
from busyhour.api.web.parameters import Current, Id, KeyName
from busyhour.core.alarms.lifecycle import Action, Operator

router = APIRouter(prefix="/v1/incidents", tags=["Incidents"])
Tagged = TypeVar("Tagged", Alarm, Incident)


def tagged(response: Response, reply: Tagged) -> Tagged:
    response.headers["etag"] = reply.etag
    return reply


async def _acting(
    context: Current,
    incident_id: Id,
    key: KeyName,
    response: Response,
    sent: AlarmAction | None = None,
    if_match: IfMatch = None,
) -> Callable[[Action], Incident]:
    by = Operator((sent and sent.by) or key, key)
    return lambda action: tagged(
        response, handling.act_on_incident(context, incident_id, action, by, if_match)
    )


Act = Annotated[Callable[[Action], Incident], Depends(_acting)]


@router.get("", summary="List incidents, the newest or the worst first")
def list_incidents(context: Current, query: Annotated[IncidentQuery, Query()]) -> Page[Incident]:
    return handling.list_incidents(context, query)


@router.get("/{id}", summary="Read an incident")
def get_incident(context: Current, incident_id: Id, response: Response) -> Incident:
    return tagged(response, handling.get_incident(context, incident_id))


@router.post("/{id}/acknowledge", summary="Acknowledge an incident and its alarms")
def acknowledge_incident(act: Act) -> Incident:
    return act(Action.ACKNOWLEDGE)


@router.post("/{id}/unacknowledge", summary="Take an incident's acknowledgement back")
def unacknowledge_incident(act: Act) -> Incident:
    return act(Action.UNACKNOWLEDGE)


@router.post("/{id}/notes", summary="Add a note to an incident")
def add_note(
    context: Current,
    incident_id: Id,
    note: NewNote,
    key: KeyName,
    response: Response,
    if_match: IfMatch = None,
) -> Incident:
    by = Operator(note.by or key, key)
    return tagged(response, handling.add_note(context, incident_id, note.text, by, if_match))


@router.post("/{id}/clear", summary="Clear an incident and its alarms by hand")
def clear_incident(act: Act) -> Incident:
    """If the fault goes on, it is raised again."""
    return act(Action.CLEAR)


@router.post("/{id}/accept", summary="Accept an incident's level as the new normal")
def accept_incident(act: Act) -> Incident:
    """Clears it. Baselines, forecasts and orders then learn the new level."""
    return act(Action.ACCEPT)


@router.post("/{id}/dismiss", summary="Dismiss an incident as a false alarm")
def dismiss_incident(act: Act) -> Incident:
    """Clears it and counts it, also if it has cleared itself. Its samples count as ordinary traffic.

    It stays dismissed until its fault ends, changes its kind, or becomes major or critical.
    """
    return act(Action.DISMISS)


@router.post("/{id}/reopen", summary="Undo an accept or a dismissal")
def reopen_incident(act: Act) -> Incident:
    """It is raised again if its fault goes on, and otherwise cleared as it would have been."""
    return act(Action.REOPEN)
