import os
from contextlib import ExitStack
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from hypothesis import settings

from busyhour.api.app import create_app
from busyhour.api.context import Context
from busyhour.api.settings import Settings
from busyhour.db import schema
from tests.support.databases import Postgres
from tests.support.traffic import Clock

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

for name in [name for name in os.environ if name.startswith("BUSYHOUR_")]:
    del os.environ[name]  # tests never touch a developer's own database


def client_of(context):
    return TestClient(create_app(context), base_url="http://localhost")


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


@pytest.fixture
def open_client(database_url, clock):
    """Starts the service with some settings on the test's database and clock, without background work."""
    with ExitStack() as stack:

        def start(**settings):
            context = Context.of(Settings(**{"database_url": database_url} | settings), clock)
            schema.migrate(context.database)
            client = stack.enter_context(client_of(context))
            client.context = context
            return client

        yield start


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
