"""Stored scenarios. Forecasts, plans, the order list and the budget take one as `scenario`."""

from typing import Annotated

from fastapi import APIRouter, Query

from busyhour.api.conventions.fields import Page
from busyhour.api.conventions.queries import Paging
from busyhour.api.scenarios import library
from busyhour.api.scenarios.schemas import NewScenario, Scenario
from busyhour.api.web.parameters import Current, Id

router = APIRouter(prefix="/v1/scenarios", tags=["Scenarios"])
routers = (router,)


@router.post("", summary="Store a set of assumptions about future demand", status_code=201)
def create_scenario(context: Current, scenario: NewScenario) -> Scenario:
    """Forecasts, plans, the order list and the budget take its id as `scenario`. It can't be changed."""
    return library.create_scenario(context, scenario)


@router.get("", summary="List scenarios, the newest first")
def list_scenarios(context: Current, query: Annotated[Paging, Query()]) -> Page[Scenario]:
    return library.list_scenarios(context, query)


@router.get("/{id}", summary="Read a scenario")
def get_scenario(context: Current, scenario_id: Id) -> Scenario:
    return library.get_scenario(context, scenario_id)


@router.delete("/{id}", summary="Delete a scenario", status_code=204)
def delete_scenario(context: Current, scenario_id: Id) -> None:
    library.delete_scenario(context, scenario_id)
