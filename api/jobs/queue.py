"""Starting, following and cancelling jobs."""

from busyhour.api.alarms.backtest import BacktestReply
from busyhour.api.context import Context
from busyhour.api.conventions.fields import Page
from busyhour.api.conventions.queries import Paging
from busyhour.api.growth.pools import pools_of
from busyhour.api.jobs.schemas import Job, JobFailure, JobKind, JobOrder, JobQuery, JobRequest
from busyhour.core.errors import ConflictError, InvalidInputError, UnavailableError
from busyhour.core.series import Calendar, Span
from busyhour.db import Connection, jobs
from busyhour.db.alarms import backtests
from busyhour.db.capacity.cells import Part, cells_of

SHARD_SERIES = 100
MAX_UNFINISHED = 10
_UNFINISHED = (jobs.State.QUEUED, jobs.State.RUNNING)


def start_job(context: Context, request: JobRequest, occasion: str | None = None) -> Job:
    """For an `occasion` that has its job already, that is the one returned."""
    order = _order(context, request)
    with context.database.reading() as tx:
        parts = _shards(tx, request, context.now_s())
    return add_job(context, order, parts, occasion)


def add_job(context: Context, order: JobOrder, parts: list[list[int]], occasion: str | None = None) -> Job:
    """With a shard for each list of series keys."""
    with context.database.writing() as tx:
        if len(jobs.page(tx, states=_UNFINISHED, before=None, limit=MAX_UNFINISHED)) == MAX_UNFINISHED:
            raise UnavailableError(
                f"{MAX_UNFINISHED} jobs are unfinished already; wait for one, or cancel one"
            )
        return Job.of(jobs.add(tx, order.model_dump_json(), parts, context.now_s(), occasion))


def get_job(context: Context, job_id: int) -> Job:
    with context.database.reading() as tx:
        job, reply = Job.of(jobs.get(tx, job_id)), backtests.find(tx, job_id)
    return job.model_copy(update={"result": reply and BacktestReply.model_validate_json(reply)})


def list_jobs(context: Context, query: JobQuery) -> Page[Job]:
    states = [query.state] if query.state else list(jobs.State)
    with context.database.glancing() as tx:
        found = jobs.page(
            tx, states=states, before=query.number, limit=query.limit + 1, backtests=query.backtests
        )
    return query.page(found, Job.of, lambda job: job.id)


def list_failures(context: Context, job_id: int, query: Paging) -> Page[JobFailure]:
    with context.database.reading() as tx:
        found = jobs.failures_of(tx, jobs.get(tx, job_id).id, after=query.number, limit=query.limit + 1)
    return query.page(found, lambda row: JobFailure(**row[1]._asdict()), lambda row: row[0])


def cancel_job(context: Context, job_id: int) -> Job:
    with context.database.writing() as tx:
        state = jobs.get(tx, job_id, locked=True).state
        if state in _UNFINISHED:
            jobs.end(tx, job_id, jobs.State.CANCELLED, context.now_s())
        elif state != jobs.State.CANCELLED:
            raise ConflictError(f"job {job_id} has {state} already, so it can't be cancelled")
        return Job.of(jobs.get(tx, job_id))


def _shards(tx: Connection, request: JobRequest, now_s: int) -> list[list[int]]:
    """The series keys of each. Cells that borrow from each other share one, so none is read twice."""
    is_refit = request.kind is JobKind.REFIT
    cells = cells_of(tx, Part(request.metric, request.tag, request.under, now_s if is_refit else None))
    pools = [own for _, own in pools_of(tx, cells, now_s)] if is_refit else []
    pooled = {cell for own in pools for cell in own}
    shards: list[list[int]] = []
    for own in [*pools, *([cell] for cell in cells if cell not in pooled)]:
        for first in range(0, len(own), SHARD_SERIES):
            keys = [cell.series_key for cell in own[first : first + SHARD_SERIES]]
            if shards and len(shards[-1]) + len(keys) <= SHARD_SERIES:
                shards[-1] += keys
            else:
                shards.append(keys)
    return shards


def _order(context: Context, request: JobRequest) -> JobOrder:
    if request.kind is JobKind.REFIT:
        return JobOrder(**dict(request))
    if request.kind is JobKind.BACKTEST:
        raise InvalidInputError("kind: a backtest is started by POST /v1/incidents/backtest")
    spans = context.settings.sample_retention, context.settings.model_retention
    if not any(spans):
        raise InvalidInputError("kind: retention needs BUSYHOUR_SAMPLE_RETENTION or BUSYHOUR_MODEL_RETENTION")
    samples_s, models_s = (
        Calendar().shift(context.now_s(), Span.parse(span), -1) if span else None for span in spans
    )
    return JobOrder(**dict(request), samples_before_s=samples_s, models_before_s=models_s)
