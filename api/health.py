"""Probes and metrics. They wait for no turn, and only briefly for the database."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Generic, Literal, TypeVar

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse

from busyhour.api.context import Context
from busyhour.api.conventions.fields import Schema
from busyhour.api.monitoring.metrics import stored_metrics
from busyhour.api.web.admission import in_lane
from busyhour.api.web.batching import Batched
from busyhour.api.web.parameters import Current
from busyhour.core.errors import UnavailableError
from busyhour.db import schema

T = TypeVar("T")
PATIENCE_S = 4

router = APIRouter(tags=["Health"])


class Health(Schema):
    status: Literal["ok"] = "ok"


class _Question(Generic[T]):
    """Callers share one look at the database, so one that hangs ties up one thread however often they ask."""

    def __init__(self, ask: Callable[[], T]) -> None:
        self._answers: Batched[None, T] = Batched(lambda _: {None: ask()})

    async def answer(self) -> T | None:
        try:
            return await asyncio.wait_for(self._answers.get(None), PATIENCE_S)
        except TimeoutError:
            raise UnavailableError(f"the database has not answered within {PATIENCE_S} s") from None


class Probes:
    def __init__(self, context: Context) -> None:
        self.readiness = _Question(partial(schema.check, context.database))
        self.stored_metrics = _Question(partial(stored_metrics, context.database))


@router.get("/healthz", summary="Whether the process is alive")
@in_lane(None)
async def check_liveness() -> Health:
    return Health()


@router.get("/readyz", summary="Whether the database answers, takes writes and has the right schema")
@in_lane(None)
async def check_readiness(request: Request) -> Health:
    await request.app.state.probes.readiness.answer()
    return Health()


@router.get("/metrics", summary="Metrics for Prometheus", response_class=PlainTextResponse)
@in_lane(None)
async def read_metrics(context: Current, request: Request) -> PlainTextResponse:
    stored = None
    with suppress(UnavailableError):
        stored = await request.app.state.probes.stored_metrics.answer()
    text = context.metrics.render(context.workload, stored)
    return PlainTextResponse(text, media_type="text/plain; version=0.0.4")
