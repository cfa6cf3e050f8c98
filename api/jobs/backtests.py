"""Backtests of the alarms: run at once if they are small, and otherwise as a job."""

from collections.abc import Callable, Iterable, Iterator

from busyhour.api.alarms.backtest import MOST_IN_A_REQUEST, BacktestReply, BacktestRequest, Plan
from busyhour.api.context import Context
from busyhour.api.jobs import queue
from busyhour.api.jobs.schemas import Job, JobKind, JobOrder
from busyhour.api.workload import give_way
from busyhour.core.errors import InvalidInputError, NotFoundError
from busyhour.db import Connection, jobs
from busyhour.db.alarms import backtests


def start(context: Context, request: BacktestRequest) -> BacktestReply | Job:
    with context.database.reading() as tx:
        plan = Plan.of(context, tx, request)
        if plan.size <= MOST_IN_A_REQUEST:
            return plan.run(tx, _giving_way)
    asked = request.model_dump_json(by_alias=True, exclude_unset=True)
    order = JobOrder(kind=JobKind.BACKTEST, under=request.under, metric=request.metric, backtest=asked)
    return queue.add_job(context, order, [[cell.series_key for cell in plan.cells]])


def run(
    context: Context, job_id: int, order: JobOrder, during: Callable[[Iterable[int]], Iterable[int]]
) -> tuple[Callable[[Connection], None], list[jobs.Failure]]:
    """Returns what stores the reply, and why there is none if its element has gone."""
    try:
        with context.database.reading() as tx:
            reply = Plan.of(context, tx, BacktestRequest.model_validate_json(order.backtest or "")).run(
                tx, during
            )
    except (NotFoundError, InvalidInputError) as error:
        return lambda _: None, [jobs.Failure(order.under or "", order.metric or "", str(error))]
    return lambda tx: backtests.add(tx, job_id, reply.model_dump_json()), []


def _giving_way(steps: Iterable[int]) -> Iterator[int]:
    for step in steps:
        give_way()
        yield step
