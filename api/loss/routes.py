"""The Erlang toolkit, and moment-matched intensity functions with their losses."""

from typing import Annotated

from fastapi import APIRouter, Query

from busyhour.api.history.json_or_file import AnalysisRoute, analysis_router
from busyhour.api.loss import erlang
from busyhour.api.loss.call_records import intensity_request
from busyhour.api.loss.erlang_schemas import (
    EngsetRequest,
    ErlangBReply,
    ErlangBRequest,
    ErlangCReply,
    ErlangCRequest,
    LossReply,
    OverflowRequest,
    RetriesReply,
    RetriesRequest,
    TimeDependentReply,
    TimeDependentRequest,
)
from busyhour.api.loss.intensity import element_intensity, intensity
from busyhour.api.loss.intensity_schemas import IntensityReply, IntensityRequest, StoredIntensityQuery
from busyhour.api.web.admission import in_lane
from busyhour.api.web.parameters import Current, ElementId
from busyhour.api.workload import Lane


class _IntensityRoute(AnalysisRoute):
    from_calls = staticmethod(intensity_request)


toolkit = analysis_router("Erlang")
sent = analysis_router("Intensity", _IntensityRoute)
stored = APIRouter(prefix="/v1", tags=["Stored analyses"])
routers = (stored, sent, toolkit)


@toolkit.post("/erlang/b", summary="Erlang B: blocked calls are lost")
def erlang_b(request: ErlangBRequest) -> ErlangBReply:
    return erlang.solve_erlang_b(request)


@toolkit.post("/erlang/retries", summary="Erlang B with retries: some blocked callers try again")
def erlang_b_with_retries(request: RetriesRequest) -> RetriesReply:
    return erlang.solve_retries(request)


@toolkit.post("/erlang/c", summary="Erlang C: blocked calls wait")
def erlang_c(request: ErlangCRequest) -> ErlangCReply:
    return erlang.solve_erlang_c(request)


@toolkit.post("/erlang/engset", summary="Engset: few sources")
def engset(request: EngsetRequest) -> LossReply:
    return erlang.solve_engset(request)


@toolkit.post("/erlang/overflow", summary="Wilkinson: peaked overflow traffic")
def overflow(request: OverflowRequest) -> LossReply:
    return erlang.solve_overflow(request)


@toolkit.post("/erlang/time-dependent", summary="The exact loss under a changing load")
def time_dependent_loss(request: TimeDependentRequest) -> TimeDependentReply:
    return erlang.solve_time_dependent(request)


@sent.post("/intensity", summary="Match an intensity curve to arrivals, and give its losses")
def match_intensity(request: IntensityRequest) -> IntensityReply:
    """Myskja's moment matching, for Poisson calls whose rate varies slowly, beside plain Erlang B."""
    return intensity(request)


@stored.get("/elements/{id}/intensity", summary="Match an intensity curve to an element, and give its losses")
@in_lane(Lane.ANALYSES)
def match_element_intensity(
    context: Current, element_id: ElementId, query: Annotated[StoredIntensityQuery, Query()]
) -> IntensityReply:
    return element_intensity(context, element_id, query)
