"""Elements and their settings."""

from typing import Annotated

from fastapi import APIRouter, Query

from busyhour.api.routes.parameters import Current, ElementId
from busyhour.api.schemas.common import Page
from busyhour.api.schemas.elements import Element, ElementChange, ElementQuery
from busyhour.api.services import elements

router = APIRouter(prefix="/v1/elements", tags=["Elements"])


@router.get("", summary="List elements")
def list_elements(context: Current, query: Annotated[ElementQuery, Query()]) -> Page[Element]:
    return elements.list_elements(context, query)


@router.get("/{id}", summary="Read an element")
def get_element(context: Current, element_id: ElementId) -> Element:
    return elements.get_element(context, element_id)


@router.put("/{id}", summary="Create an element, or replace its settings")
def put_element(context: Current, element_id: ElementId, change: ElementChange) -> Element:
    """What is left out returns to its default. Samples stay, and so does the history of `channels`."""
    return elements.put_element(context, element_id, change)


@router.patch("/{id}", summary="Change some of an element's settings")
def patch_element(context: Current, element_id: ElementId, change: ElementChange) -> Element:
    """Each field that is sent replaces the stored one whole."""
    return elements.patch_element(context, element_id, change)


@router.delete("/{id}", summary="Delete an element with its samples, models and alarms", status_code=204)
def delete_element(context: Current, element_id: ElementId) -> None:
    elements.delete_element(context, element_id)
