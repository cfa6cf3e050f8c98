import gc
import os
import shutil
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from hypothesis import settings
from sqlalchemy import event
from threadpoolctl import threadpool_limits

from busyhour.api.app import create_app
from busyhour.api.context import Context
from busyhour.api.settings import Settings
from busyhour.db import schema
from tests.support.databases import Postgres, migrate
from tests.support.traffic import Clock

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

for name in [name for name in os.environ if name.startswith("BUSYHOUR_")]:
    del os.environ[name]  # tests never touch a developer's own database

# As in a server. Tests run side by side, so BLAS's own threads would only compete with them.
gc.set_threshold(50_000)
threadpool_limits(1)

_WITH_SERVERS = ("tests/processes/", "tests/console/", "tests/jobs/", "tests/alarms/")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The long tests go first, so that the workers end together. Those that share a server share a worker."""
    items.sort(key=lambda item: not item.nodeid.startswith(_WITH_SERVERS))
    for item in items:
        is_console = item.nodeid.startswith("tests/console/")
        item.add_marker(pytest.mark.xdist_group("console" if is_console else item.path.stem))
    gc.freeze()


@cache
def _routes():
    return create_app(Context.of(Settings())).routes


class _CompiledOnce(dict):
    """SQLAlchemy keys a compiled statement by its engine's own dialect, and each test has a new engine."""

    def get(self, key):
        return super().get((key[0].name, *key[1:]))

    def __setitem__(self, key, compiled):
        super().__setitem__((key[0].name, *key[1:]), compiled)


_STATEMENTS = _CompiledOnce()


def client_of(context):
    context.database._engine.update_execution_options(compiled_cache=_STATEMENTS)
    app = create_app(context)
    app.router.routes = _routes()  # FastAPI prepares routes on first use, which costs more than most tests
    return TestClient(app, base_url="http://localhost")


@pytest.fixture(scope="session")
def api(tmp_path_factory):
    """A client for the analyses that store nothing."""
    context = Context.of(Settings(database_url=f"sqlite:///{tmp_path_factory.mktemp('api')}/busyhour.db"))
    schema.migrate(context.database)
    with client_of(context) as client:
        yield client


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/busyhour.db"
    return request.getfixturevalue("postgres").emptied()


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture(scope="session")
def migrated_file(tmp_path_factory):
    file = tmp_path_factory.mktemp("migrated") / "busyhour.db"
    migrate(f"sqlite:///{file}")
    return file


@pytest.fixture
def open_client(request, database_url, migrated_file, clock):
    """Starts the service with some settings on the test's database and clock, without background work."""
    with ExitStack() as stack:

        def start(**settings):
            url = settings.setdefault("database_url", database_url)
            context = Context.of(Settings(**settings), clock)
            if url.startswith("sqlite"):
                event.listen(context.database._engine, "connect", _without_syncing)
                if not (file := Path(url.removeprefix("sqlite:///"))).exists():
                    shutil.copy(migrated_file, file)
            elif url == database_url:
                request.getfixturevalue("postgres").migrate_if_empty()
            schema.migrate(context.database)
            client = stack.enter_context(client_of(context))
            client.context = context
            return client

        yield start


def _without_syncing(connection, _):
    connection.execute("PRAGMA synchronous = OFF")


@pytest.fixture
def client(open_client):
    return open_client()


@pytest.fixture(scope="session")
def shared_data():
    """Public data that can't ship with the project, for extra cases where it lies beside the checkout."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not here")
    return folder
