"""The Erlang toolkit."""

from busyhour.api.routes.analysis import analysis_router
from busyhour.api.schemas.erlang import (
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
from busyhour.api.services import erlang

router = analysis_router("Erlang")


@router.post("/erlang/b", summary="Erlang B: blocked calls are lost")
def erlang_b(request: ErlangBRequest) -> ErlangBReply:
    return erlang.solve_erlang_b(request)


@router.post("/erlang/retries", summary="Erlang B with retries: some blocked callers try again")
def erlang_b_with_retries(request: RetriesRequest) -> RetriesReply:
    return erlang.solve_retries(request)


@router.post("/erlang/c", summary="Erlang C: blocked calls wait")
def erlang_c(request: ErlangCRequest) -> ErlangCReply:
    return erlang.solve_erlang_c(request)


@router.post("/erlang/engset", summary="Engset: few sources")
def engset(request: EngsetRequest) -> LossReply:
    return erlang.solve_engset(request)


@router.post("/erlang/overflow", summary="Wilkinson: peaked overflow traffic")
def overflow(request: OverflowRequest) -> LossReply:
    return erlang.solve_overflow(request)


@router.post("/erlang/time-dependent", summary="The exact loss under a changing load")
def time_dependent_loss(request: TimeDependentRequest) -> TimeDependentReply:
    return erlang.solve_time_dependent(request)
