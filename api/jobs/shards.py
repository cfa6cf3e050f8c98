"""Running one shard. Its results are stored in the transaction that marks it done, so they count once."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar, cast

from busyhour.api.capacity.fleet_lines import KEPT, keep, to_keep
from busyhour.api.capacity.planner import Planner, site_of
from busyhour.api.context import Context
from busyhour.api.forecasting.forecasts import Forecasters
from busyhour.api.forecasting.model_schemas import ModelRequest
from busyhour.api.forecasting.models import new_model
from busyhour.api.growth.fleet import Fleet
from busyhour.api.history.stored_series import Source, whole_histories
from busyhour.api.ingest.erasing import erase
from busyhour.api.jobs import backtests
from busyhour.api.jobs.schemas import JobKind, JobOrder
from busyhour.api.monitoring.logs import log
from busyhour.core.errors import InvalidInputError
from busyhour.core.forecasting.auto import AutoModel
from busyhour.core.series import Span
from busyhour.db import Connection, jobs
from busyhour.db.forecasting import models
from busyhour.db.history import series

T = TypeVar("T")
MAX_CLAIMS = 5
_Outcome = tuple[Callable[[Connection], None], list[jobs.Failure]]
"""What stores the results, once the shard's elements are locked, and the series that failed."""


def run_shard(context: Context, shard_id: int | None = None) -> bool:
    """This shard, or else any. False if there was none to claim."""
    claim_s = Span.parse(context.settings.job_claim).nominal_s
    with context.database.writing() as tx:
        claim = jobs.claim(tx, context.now_s(), context.now_s() + claim_s, shard_id)
        if claim is None:
            return False
        if claim.number > MAX_CLAIMS:
            error = f"a part of it was begun {MAX_CLAIMS} times and never finished; see the runners' logs"
            jobs.end(tx, claim.job.id, jobs.State.FAILED, context.now_s(), error)
            return True
    log(logging.DEBUG, "shard claimed", job=claim.job.id, shard=claim.shard_id, claim=claim.number)
    order = JobOrder.model_validate_json(claim.job.request)
    if order.kind is JobKind.REFIT:
        store, failures = _refit(context, claim, claim_s)
    elif order.kind is JobKind.BACKTEST:
        store, failures = backtests.run(
            context, claim.job.id, order, _Claimed(context, claim, claim_s).during
        )
    else:
        store, failures = _retention(context, claim, order)
    with context.database.writing() as tx:
        series.lock_owners(tx, claim.series_keys)
        if jobs.finish(tx, claim, failures, context.now_s()):
            store(tx)
    log(logging.DEBUG, "shard done", job=claim.job.id, shard=claim.shard_id)
    return True


def _refit(context: Context, claim: jobs.Claim, claim_s: int) -> _Outcome:
    request, figures, failures = ModelRequest(), [], []

    @contextmanager
    def noting_failure(source: Source) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            failures.append(jobs.Failure(source.element.id, source.stored.metric, _cause(error, source)))

    with context.database.reading() as tx:
        sources = [Source(*found) for found in series.with_elements(tx, claim.series_keys)]
        watched = _Claimed(context, claim, claim_s).during
        fleet = Fleet(tx, context.now_s(), sources, watched=watched)
        forecasters, planner = (
            Forecasters(fleet, request),
            Planner(tx, sources, KEPT, context.now_s(), fleet=fleet),
        )
        for source, history in watched(whole_histories(tx, sources)):
            with noting_failure(source):
                model = cast(AutoModel, forecasters.add(source, history))
                with suppress(InvalidInputError):  # without a unit or channels there is nothing to plan
                    planner.add(source, history, site_of(source), model)
        fitted = [new_model(source, request, model) for source, model in forecasters.with_growth()]
        planner.hear_groups()
    for source in planner.sources:
        with noting_failure(source), suppress(InvalidInputError):
            figures.append(to_keep(planner.plan(source), context.now_s()))

    def store(tx: Connection) -> None:
        models.add(tx, fitted, context.now_s(), latest=context.settings.models_kept)
        keep(tx, claim.series_keys, figures, context.now_s())

    return store, failures


class _Claimed:
    """Extends a claim as the work goes on."""

    def __init__(self, context: Context, claim: jobs.Claim, claim_s: int) -> None:
        self._context, self._claim, self._claim_s = context, claim, claim_s
        self._extended_s, self._holds = context.now_s(), True

    def during(self, items: Iterable[T]) -> Iterator[T]:
        """It stops early if the job was cancelled or taken over."""
        for item in items:
            if self._holds and (now_s := self._context.now_s()) - self._extended_s > self._claim_s / 4:
                with self._context.database.writing() as tx:
                    self._extended_s, self._holds = now_s, jobs.extend(tx, self._claim, now_s + self._claim_s)
            if not self._holds:
                return
            yield item


def _cause(error: Exception, source: Source) -> str:
    if isinstance(error, InvalidInputError):
        return str(error)
    log(logging.ERROR, "refit failed", error=error, element=source.element.id)
    return "the service failed on this series; its log has the cause"


def _retention(context: Context, claim: jobs.Claim, order: JobOrder) -> _Outcome:
    def store(tx: Connection) -> None:
        if order.models_before_s is not None:
            models.expire(tx, claim.series_keys, order.models_before_s)
        if order.samples_before_s is not None:
            for stored, element in series.with_elements(tx, claim.series_keys):
                end = min(stored.lattice.first_from(order.samples_before_s), stored.end_slot)
                erase(tx, Source(stored, element), stored.first_slot, end, context.now_s())

    return store, []
