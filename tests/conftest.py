from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from hypothesis import settings

from busyhour.api.app import create_app

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def api():
    """A client for the analyses that store nothing."""
    with TestClient(create_app()) as client:
        yield client


@pytest.fixture(scope="session")
def shared_data():
    """Public data that can't ship with the project, for extra cases where it lies beside the checkout."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not here")
    return folder
