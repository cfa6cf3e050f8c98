"""The application, put together."""

from collections.abc import AsyncIterator, Callable
from contextlib import AbstractContextManager, asynccontextmanager, nullcontext
from functools import partial
from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi.middleware import Middleware
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from busyhour.api import health
from busyhour.api.access.gate import Gate
from busyhour.api.access.keys import KeyRing
from busyhour.api.alarms import routes as alarms
from busyhour.api.capacity import routes as capacity
from busyhour.api.console.pages import mount_console
from busyhour.api.context import Context
from busyhour.api.dashboards import routes as dashboards
from busyhour.api.forecasting import routes as forecasting
from busyhour.api.forecasting.models import series_versions
from busyhour.api.history import routes as history
from busyhour.api.ingest import routes as ingest
from busyhour.api.inventory import routes as inventory
from busyhour.api.jobs import routes as jobs
from busyhour.api.kpis import routes as kpis
from busyhour.api.loss import routes as loss
from busyhour.api.network import routes as network
from busyhour.api.notifications import routes as notifications
from busyhour.api.notifications.tmf642 import routes as tmf642
from busyhour.api.openapi import complete_document
from busyhour.api.orders import routes as orders
from busyhour.api.outliers import routes as outliers
from busyhour.api.scenarios import routes as scenarios
from busyhour.api.throughput import routes as throughput
from busyhour.api.web.admission import Admit, admit_without_body
from busyhour.api.web.batching import Batched
from busyhour.api.web.limits import PaceBodies, SmallDocuments
from busyhour.api.web.observing import Observe
from busyhour.api.web.paths import RawPaths
from busyhour.api.web.problems import PROBLEM_RESPONSES, answer_with_problems
from busyhour.api.web.repeats import refuse_repeated_options
from busyhour.core.series import Span

_SUBJECTS = (
    forecasting,
    ingest,
    history,
    network,
    inventory,
    loss,
    kpis,
    throughput,
    capacity,
    orders,
    scenarios,
    outliers,
    alarms,
    jobs,
    notifications,
    dashboards,
)


def create_app(
    context: Context, meanwhile: Callable[[], AbstractContextManager[None]] = nullcontext
) -> FastAPI:
    """`meanwhile` is entered when the server starts, and left once the last request is answered."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with meanwhile():
            yield
        context.database.close()

    app = FastAPIOffline(
        title="busyhour",
        summary="Traffic forecasts, Erlang losses and live outlier alarms for base stations.",
        version=version("busyhour"),
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        generate_unique_id_function=lambda route: route.name,
        lifespan=lifespan,
        dependencies=[Depends(refuse_repeated_options), Depends(admit_without_body)],
        middleware=_middleware(context),
    )
    app.state.context = context
    app.state.versions = Batched(partial(series_versions, context))
    app.state.probes = health.Probes(context)
    answer_with_problems(app)
    for router in (health.router, *(router for subject in _SUBJECTS for router in subject.routers)):
        app.include_router(router, responses=PROBLEM_RESPONSES)
    app.include_router(tmf642.router)
    mount_console(app)
    complete_document(app)
    return app


def _middleware(context: Context) -> list[Middleware]:
    """In the order that a request meets them."""
    settings = context.settings
    cors = Middleware(
        CORSMiddleware,
        allow_origins=settings.cors_origins,
        allow_methods=["*"],
        allow_headers=["*"],
        expose_headers=["x-request-id", "retry-after", "x-total-count", "x-result-count", "etag"],
    )
    return [
        Middleware(RawPaths, settings.root_path),
        Middleware(Observe, context.metrics),
        *([cors] if settings.cors_origins else []),
        Middleware(Gate, KeyRing(context), settings),
        Middleware(PaceBodies, Span.parse(settings.client_timeout).nominal_s),
        Middleware(SmallDocuments),
        Middleware(Admit, context.workload, settings.max_requests),
    ]
