"""Jobs over the fleet."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse

from busyhour.api.alarms.backtest import BacktestReply, BacktestRequest
from busyhour.api.conventions.fields import Page
from busyhour.api.conventions.queries import Paging
from busyhour.api.jobs import backtests, queue
from busyhour.api.jobs.schemas import Job, JobFailure, JobQuery, JobRequest
from busyhour.api.web.admission import in_lane
from busyhour.api.web.parameters import Current, Id
from busyhour.api.workload import Lane

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])
incidents = APIRouter(prefix="/v1/incidents", tags=["Incidents"])
routers = (router, incidents)


@incidents.post(
    "/backtest",
    summary="See what would have been raised over stored history",
    response_model=BacktestReply,
    responses={
        202: {
            "model": Job,
            "description": "It is large. When this job has succeeded, its `result` is the reply.",
        }
    },
)
@in_lane(Lane.ANALYSES)
def backtest_incidents(context: Current, request: BacktestRequest) -> BacktestReply | Response:
    """With today's settings, or with others to try. It stores nothing and tells nobody."""
    if isinstance(started := backtests.start(context, request), Job):
        return JSONResponse(started.model_dump(mode="json"), 202, {"location": f"/v1/jobs/{started.id}"})
    return started


@router.post("", summary="Start a job on the fleet, or on a part of it", status_code=202)
def start_job(context: Current, request: JobRequest) -> Job:
    return queue.start_job(context, request)


@router.get("", summary="List jobs, the newest first")
def list_jobs(context: Current, query: Annotated[JobQuery, Query()]) -> Page[Job]:
    return queue.list_jobs(context, query)


@router.get("/{id}", summary="Follow a job")
def get_job(context: Current, job_id: Id) -> Job:
    return queue.get_job(context, job_id)


@router.get("/{id}/failures", summary="List the series that a job failed on")
def list_job_failures(context: Current, job_id: Id, query: Annotated[Paging, Query()]) -> Page[JobFailure]:
    return queue.list_failures(context, job_id, query)


@router.post("/{id}/cancel", summary="Cancel a job")
def cancel_job(context: Current, job_id: Id) -> Job:
    """What it has finished stays."""
    return queue.cancel_job(context, job_id)
