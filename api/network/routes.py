"""Reading elements."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from busyhour.api.conventions.fields import Page
from busyhour.api.network import browsing
from busyhour.api.network.schemas import Element, ElementQuery, SeriesSummary
from busyhour.api.web.parameters import Current, ElementId

router = APIRouter(prefix="/v1/elements", tags=["Elements"])
routers = (router,)


@router.get("", summary="List elements")
def list_elements(context: Current, query: Annotated[ElementQuery, Query()]) -> Page[Element]:
    return browsing.list_elements(context, query)


@router.get("/{id}", summary="Read an element")
def get_element(context: Current, response: Response, element_id: ElementId) -> Element:
    element = browsing.get_element(context, element_id)
    response.headers["etag"] = element.etag
    return element


@router.get("/{id}/series", summary="List an element's series, a group's totals included")
def list_series(context: Current, element_id: ElementId) -> Page[SeriesSummary]:
    return browsing.list_series(context, element_id)
