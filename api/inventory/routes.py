"""Changing the network, and its state at a glance."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import JSONResponse
from starlette.concurrency import run_in_threadpool

from busyhour.api.conventions.fields import Page
from busyhour.api.inventory import editing, life_cycle, log, overview, shifting, table_export, table_import
from busyhour.api.inventory.editing import Terms
from busyhour.api.inventory.schemas import (
    ChangedElement,
    ChangeQuery,
    ElementChange,
    Inherit,
    LoggedChange,
    Rename,
    Shift,
    ShiftReply,
    TreeChange,
)
from busyhour.api.inventory.table_schemas import INVENTORY_BODY, InventoryOptions, InventoryReply
from busyhour.api.network.schemas import PartQuery
from busyhour.api.web.admission import in_lane
from busyhour.api.web.etags import IfMatch
from busyhour.api.web.parameters import Current, ElementId, KeyName
from busyhour.api.web.tables import CSV_RESPONSE, csv_response
from busyhour.api.web.uploads import uploaded
from busyhour.api.workload import Lane
from busyhour.core.formats import limits

router = APIRouter(prefix="/v1", tags=["Elements"])
routers = (router,)


_DryRun = Annotated[bool, Query(description="Say what would change, and store nothing.")]


async def _terms(by: KeyName, dry_run: _DryRun = False, if_match: IfMatch = None) -> Terms:
    return Terms(by, if_match, dry_run)


OnTerms = Annotated[Terms, Depends(_terms)]


def _tagged(response: Response, element: ChangedElement) -> ChangedElement:
    if not element.dry_run:
        response.headers["etag"] = element.etag
    return element


@router.put("/elements/{id}", summary="Create an element, or replace its settings")
def put_element(
    context: Current, element_id: ElementId, change: ElementChange, terms: OnTerms, response: Response
) -> ChangedElement:
    """A setting that is left out is inherited, or returns to its default.

    The samples and the history of `channels` stay. So do `parent`, `kind`, the coordinates and `retired_at`,
    unless they are sent.
    """
    return _tagged(response, editing.put_element(context, element_id, change, terms))


@router.patch("/elements/{id}", summary="Change some of an element's settings")
def patch_element(
    context: Current, element_id: ElementId, change: ElementChange, terms: OnTerms, response: Response
) -> ChangedElement:
    """Each field that is sent replaces the stored one whole."""
    return _tagged(response, editing.patch_element(context, element_id, change, terms))


@router.post("/elements/{id}/inherit", summary="Make an element, or all below it, inherit settings again")
def inherit_settings(context: Current, element_id: ElementId, request: Inherit, terms: OnTerms) -> TreeChange:
    return editing.inherit(context, element_id, request, terms)


@router.post("/elements/{id}/shift", summary="Move history whose stamps were read in the wrong zone")
@in_lane(Lane.BACKFILLS)
def shift_history(context: Current, element_id: ElementId, request: Shift, terms: OnTerms) -> ShiftReply:
    """For the element and all below it. Each sample keeps its clock time, so summer time is allowed for."""
    return shifting.shift_history(context, element_id, request, terms)


@router.post("/elements/{id}/rename", summary="Give an element a new id, or merge it into another")
def rename_element(
    context: Current, element_id: ElementId, request: Rename, terms: OnTerms, response: Response
) -> ChangedElement:
    """History, models and alarms follow, and the old id still reaches it."""
    return _tagged(response, life_cycle.rename_element(context, element_id, request, terms))


@router.delete(
    "/elements/{id}",
    summary="Delete an element with its samples, models and alarms",
    status_code=204,
    responses={200: {"model": TreeChange, "description": "A dry run"}},
)
def delete_element(context: Current, element_id: ElementId, terms: OnTerms) -> Response:
    """A group must be emptied first. To keep the history, set `retired_at` instead."""
    change = life_cycle.delete_element(context, element_id, terms)
    return JSONResponse(change.model_dump(mode="json")) if terms.dry_run else Response(status_code=204)


@router.post("/inventory", summary="Set up or change the network from a table", openapi_extra=INVENTORY_BODY)
@in_lane(Lane.BACKFILLS)
async def post_inventory(
    context: Current, request: Request, options: Annotated[InventoryOptions, Query()], by: KeyName
) -> InventoryReply:
    """Unknown elements and parents are created, and an empty cell changes nothing. Whole or not at all."""
    async with uploaded(request, limits.MAX_SERIES_FILE_BYTES) as file:
        return await run_in_threadpool(table_import.take_inventory, context, file, options, by)


@router.get(
    "/inventory", summary="Export the inventory as CSV", response_class=Response, responses=CSV_RESPONSE
)
@in_lane(Lane.EXPORTS)
def get_inventory(context: Current, query: Annotated[PartQuery, Query()]) -> Response:
    """Fit to edit and send back. A value that is inherited is left empty."""
    return csv_response("inventory.csv", *table_export.inventory_table(context, query))


@router.get("/tree", summary="Browse the tree, one group's children at a time")
def browse_tree(context: Current, query: Annotated[overview.TreeQuery, Query()]) -> Page[overview.Branch]:
    return overview.browse_tree(context, query)


@router.get("/map", summary="List the sites that have coordinates, with their state")
def map_sites(context: Current, query: Annotated[overview.MapQuery, Query()]) -> overview.SiteMap:
    """A site is the group directly above a cell. Without coordinates of its own, it lies amid its cells."""
    return overview.map_sites(context, query)


@router.get("/changes", summary="List who changed or deleted what, the newest first")
def list_changes(context: Current, query: Annotated[ChangeQuery, Query()]) -> Page[LoggedChange]:
    return log.list_changes(context, query)
