"""Jobs over the fleet."""

from enum import StrEnum
from typing import Self

from pydantic import ConfigDict

from busyhour.api.alarms.backtest import BacktestReply
from busyhour.api.conventions.fields import Schema, Text, Timestamp
from busyhour.api.conventions.queries import Label, Paging
from busyhour.core.series import Calendar
from busyhour.db import jobs


class JobKind(StrEnum):
    REFIT = "refit"
    RETENTION = "retention"
    BACKTEST = "backtest"


class JobRequest(Schema):
    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "refit"}]})

    kind: JobKind
    """`refit` renews models and plans, skipping retired elements. `retention` deletes what is too old."""
    tag: Label | None = None
    metric: Label | None = None
    under: Text | None = None
    """That element and all below it."""


class JobOrder(JobRequest):
    """A request as it is stored: with all that a worker needs, whatever its own settings are."""

    samples_before_s: int | None = None
    models_before_s: int | None = None
    backtest: str | None = None
    """Its request, as JSON."""


class Job(JobRequest):
    id: int
    state: jobs.State
    total: int
    """How many series."""
    done: int
    """Those dealt with, the failed ones included."""
    failed: int
    """A job succeeds in spite of these; its `failures` give the causes."""
    scheduled: bool
    created_at: Timestamp
    finished_at: Timestamp | None
    error: str | None
    """Why the job as a whole failed."""
    result: BacktestReply | None = None
    """Of a backtest that has succeeded, when the job is read by itself."""

    @classmethod
    def of(cls, job: jobs.Job) -> Self:
        return cls(
            **JobOrder.model_validate_json(job.request).model_dump(include=set(JobRequest.model_fields)),
            **{name: getattr(job, name) for name in ("id", "state", "total", "done", "failed", "error")},
            scheduled=job.occasion is not None,
            created_at=Calendar().format_one(job.created_s),
            finished_at=None if job.finished_s is None else Calendar().format_one(job.finished_s),
        )


class JobQuery(Paging):
    state: jobs.State | None = None
    backtests: bool = False
    """List the backtests, and not the other jobs."""


class JobFailure(Schema):
    element: str
    metric: str
    detail: str
