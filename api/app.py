"""The application, put together."""

from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from busyhour.api.routes import capacity, erlang, forecasting, intensity, outliers
from busyhour.api.web.problems import PROBLEM_RESPONSES, answer_with_problems


def create_app() -> FastAPI:
    app = FastAPIOffline(
        title="busyhour",
        version=version("busyhour"),
        responses=PROBLEM_RESPONSES,
        generate_unique_id_function=lambda route: route.name,
    )
    answer_with_problems(app)
    for module in (forecasting, intensity, erlang, capacity, outliers):
        app.include_router(module.router)
    return app
