"""Alarms, and the windows that silence them."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response

from busyhour.api.alarms import handling, incident_routes, windows
from busyhour.api.alarms.handling import Action
from busyhour.api.alarms.incident_routes import tagged
from busyhour.api.alarms.schemas import Alarm, AlarmAction, AlarmQuery
from busyhour.api.alarms.window_schemas import NewWindow, Window, WindowQuery
from busyhour.api.conventions.fields import Page
from busyhour.api.web.etags import IfMatch
from busyhour.api.web.parameters import Current, Id, KeyName

router = APIRouter(prefix="/v1", tags=["Alarms"])
routers = (incident_routes.router, router)


async def _acting(
    context: Current,
    alarm_id: Id,
    key: KeyName,
    response: Response,
    sent: AlarmAction | None = None,
    if_match: IfMatch = None,
) -> Callable[[Action], Alarm]:
    by = sent.by if sent else None
    return lambda action: tagged(
        response, handling.act_on_alarm(context, alarm_id, {action: by}, key, if_match)
    )


Act = Annotated[Callable[[Action], Alarm], Depends(_acting)]


@router.get("/alarms", summary="List alarms, the newest first")
def list_alarms(context: Current, query: Annotated[AlarmQuery, Query()]) -> Page[Alarm]:
    return handling.list_alarms(context, query)


@router.get("/alarms/{id}", summary="Read an alarm")
def get_alarm(context: Current, alarm_id: Id, response: Response) -> Alarm:
    return tagged(response, handling.get_alarm(context, alarm_id))


@router.post("/alarms/{id}/acknowledge", summary="Acknowledge an alarm")
def acknowledge_alarm(act: Act) -> Alarm:
    return act(Action.ACKNOWLEDGE)


@router.post("/alarms/{id}/unacknowledge", summary="Take an acknowledgement back")
def unacknowledge_alarm(act: Act) -> Alarm:
    return act(Action.UNACKNOWLEDGE)


@router.post("/alarms/{id}/clear", summary="Clear an alarm by hand")
def clear_alarm(act: Act) -> Alarm:
    """The next outlier raises a new alarm. A silent series raises none until it has reported again."""
    return act(Action.CLEAR)


@router.post("/windows", summary="Declare maintenance or a known event", status_code=201)
def add_window(context: Current, window: NewWindow) -> Window:
    """Its samples are stored, but raise no alarms and stay out of baselines and fits.

    It clears the open alarms that it covers.
    """
    return windows.add_window(context, window)


@router.get("/windows", summary="List maintenance windows and known events")
def list_windows(context: Current, query: Annotated[WindowQuery, Query()]) -> Page[Window]:
    return windows.list_windows(context, query)


@router.delete("/windows/{id}", summary="Delete a window", status_code=204)
def delete_window(context: Current, window_id: Id, key: KeyName) -> None:
    windows.delete_window(context, window_id, key)
