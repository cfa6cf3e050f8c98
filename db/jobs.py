"""Jobs, cut into shards. A runner claims a shard for a while, and another takes over if the claim lapses."""

import json
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    Index,
    Select,
    Text,
    exists,
    func,
    select,
)

from busyhour.core.errors import NotFoundError
from busyhour.db.dialects import among, insert, insert_rows
from busyhour.db.tables import numbered_table, owner


class State(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


jobs = numbered_table(
    "jobs",
    "id",
    Column("request", Text, nullable=False),
    Column("occasion", Text, unique=True),
    Column("state", Text, nullable=False),
    Column("total", BigInteger, nullable=False),
    Column("done", BigInteger, nullable=False),
    Column("failed", BigInteger, nullable=False),
    Column("created_s", BigInteger, nullable=False),
    Column("finished_s", BigInteger),
    Column("error", Text),
)
# A shard's row goes when it is done, or when its job ends.
shards = numbered_table(
    "job_shards",
    "id",
    owner("job_id", "jobs.id"),
    Column("series_keys", Text, nullable=False),
    Column("claims", BigInteger, nullable=False),
    Column("claimed_until_s", BigInteger, nullable=False),
    Column("offered_s", BigInteger, nullable=False),
    Index(None, "job_id"),
)
failures = numbered_table(
    "job_failures",
    "id",
    owner("job_id", "jobs.id"),
    Column("element", Text, nullable=False),
    Column("metric", Text, nullable=False),
    Column("detail", Text, nullable=False),
    Index(None, "job_id", "id"),
)


class Job(NamedTuple):
    id: int
    request: str
    occasion: str | None
    """Names a scheduled run, so that it is made only once."""
    state: str
    total: int
    done: int
    failed: int
    created_s: int
    finished_s: int | None
    error: str | None


class Claim(NamedTuple):
    shard_id: int
    number: int
    """How often the shard has been claimed. Only the latest claim can finish it."""
    job: Job
    series_keys: list[int]


class Failure(NamedTuple):
    element: str
    metric: str
    detail: str


def add(
    tx: Connection, request: str, parts: Sequence[Sequence[int]], now_s: int, occasion: str | None
) -> Job:
    """A job with a shard for each list of series keys, unless this occasion has its job already."""
    creation = insert(tx, jobs).values(
        request=request,
        occasion=occasion,
        state=State.QUEUED if parts else State.SUCCEEDED,
        total=sum(map(len, parts)),
        done=0,
        failed=0,
        created_s=now_s,
        finished_s=None if parts else now_s,
    )
    row = tx.execute(creation.on_conflict_do_nothing().returning(jobs.c.id)).first()
    if row is None:
        return get(tx, tx.execute(select(jobs.c.id).where(jobs.c.occasion == occasion)).scalar_one())
    insert_rows(tx, shards, shards.c.keys()[1:], [(row.id, json.dumps(part), 0, 0, 0) for part in parts])
    return get(tx, row.id)


def get(tx: Connection, job_id: int, *, locked: bool = False) -> Job:
    query = select(jobs).where(jobs.c.id == job_id)
    row = tx.execute(query.with_for_update(key_share=True) if locked else query).first()
    if row is None:
        raise NotFoundError(f"there is no job {job_id}; /v1/jobs lists them")
    return Job(*row)


def has_run(tx: Connection, occasion: str) -> bool:
    return tx.execute(select(exists().where(jobs.c.occasion == occasion))).scalar_one()


def page(
    tx: Connection, *, states: Sequence[State], before: int | None, limit: int, backtests: bool | None = None
) -> list[Job]:
    """The newest first. `backtests` picks only those, or only the others."""
    query = select(jobs).where(jobs.c.state.in_(states)).order_by(jobs.c.id.desc()).limit(limit)
    if backtests is not None:
        query = query.where(jobs.c.request.startswith('{"kind":"backtest"') == backtests)
    return [Job(*row) for row in tx.execute(query if before is None else query.where(jobs.c.id < before))]


def failures_of(tx: Connection, job_id: int, *, after: int | None, limit: int) -> list[tuple[int, Failure]]:
    query = select(failures).where(failures.c.job_id == job_id, failures.c.id > (after or 0))
    return [(row.id, Failure(*row[2:])) for row in tx.execute(query.order_by(failures.c.id).limit(limit))]


def end(tx: Connection, job_id: int, state: State, now_s: int, error: str | None = None) -> None:
    """The job's row is locked. Shards under way are dropped too, and so can't be finished."""
    tx.execute(jobs.update().where(jobs.c.id == job_id).values(state=state, finished_s=now_s, error=error))
    tx.execute(shards.delete().where(shards.c.job_id == job_id))


def count_shards(tx: Connection) -> int:
    return tx.execute(select(func.count()).select_from(shards)).scalar_one()


def unclaimed(tx: Connection, now_s: int, *, limit: int, offered_before_s: int | None = None) -> list[int]:
    query = _unclaimed(now_s).limit(limit)
    if offered_before_s is not None:
        query = query.where(shards.c.offered_s < offered_before_s)
    return list(tx.scalars(query))


def mark_offered(tx: Connection, shard_ids: Sequence[int], now_s: int) -> None:
    free = select(shards.c.id).where(among(tx, shards.c.id, shard_ids)).with_for_update(skip_locked=True)
    tx.execute(shards.update().where(shards.c.id.in_(free)).values(offered_s=now_s))


def claim(tx: Connection, now_s: int, until_s: int, shard_id: int | None = None) -> Claim | None:
    """This shard or else the first free one, if it is free."""
    free = _unclaimed(now_s) if shard_id is None else _unclaimed(now_s).where(shards.c.id == shard_id)
    for candidate, job_id in tx.execute(free.add_columns(shards.c.job_id).limit(16)).all():
        # The job's row is always locked before those of its shards.
        job = get(tx, job_id, locked=True)
        change = shards.update().where(shards.c.id == candidate, shards.c.claimed_until_s <= now_s)
        change = change.values(claims=shards.c.claims + 1, claimed_until_s=until_s, offered_s=0)
        if row := tx.execute(change.returning(shards.c.claims, shards.c.series_keys)).first():
            tx.execute(jobs.update().where(jobs.c.id == job_id).values(state=State.RUNNING))
            return Claim(candidate, row.claims, job, json.loads(row.series_keys))
    return None


def extend(tx: Connection, held: Claim, until_s: int) -> bool:
    return tx.execute(shards.update().where(_still(held)).values(claimed_until_s=until_s)).rowcount == 1


def finish(tx: Connection, held: Claim, failed: Sequence[Failure], now_s: int) -> bool:
    """Count a shard as done, and its job if it was the last. False if the claim no longer holds."""
    job = get(tx, held.job.id, locked=True)
    if not tx.execute(shards.delete().where(_still(held))).rowcount:
        return False
    insert_rows(tx, failures, ("job_id", *Failure._fields), [(job.id, *failure) for failure in failed])
    done = job.done + len(held.series_keys)
    tx.execute(jobs.update().where(jobs.c.id == job.id).values(done=done, failed=job.failed + len(failed)))
    if done == job.total:
        end(tx, job.id, State.SUCCEEDED, now_s)
    return True


def expire(tx: Connection, before_s: int) -> None:
    tx.execute(jobs.delete().where(jobs.c.finished_s < before_s))


def _unclaimed(now_s: int) -> Select[int]:
    return select(shards.c.id).where(shards.c.claimed_until_s <= now_s).order_by(shards.c.id)


def _still(held: Claim) -> ColumnElement[bool]:
    return (shards.c.id == held.shard_id) & (shards.c.claims == held.number)
