"""One server with the demo network, and one browser tab that each test finds empty."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.tab import KEY, LAPTOP, PREFIX, Tab
from tests.support.needs import program
from tests.support.servers import ForkedServer, until

PATIENCE_MS = 60_000
"""It only ends a test that has failed."""


@pytest.fixture(scope="package")
def page():
    """Its time zone is far from the demo's."""
    chromium = program("chromium", "chromium-browser")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        opened = browser.new_page(viewport=LAPTOP, timezone_id="America/Los_Angeles", reduced_motion="reduce")
        opened.set_default_timeout(PATIENCE_MS)
        yield opened


@pytest.fixture(scope="package")
def server(page, tmp_path_factory):
    """Behind a prefix and a key, so that every test shows that the console keeps to both."""
    database_url = f"sqlite:///{tmp_path_factory.mktemp('console')}/busyhour.db"
    with ForkedServer(database_url, "--demo", api_key=KEY, root_path=PREFIX, job_processes=1) as running:
        running.client.headers["authorization"] = f"Bearer {KEY}"
        until(lambda: running.client.get("/v1/jobs").json()["items"][0]["finished_at"])
        yield running


@pytest.fixture
def stranger(page, server):
    """The tab without a key. A test must leave it with no error and no outside request."""
    with Tab(page, f"{server.url}{PREFIX}/") as tab:
        yield tab
    assert tab.outside_requests == []
    assert tab.errors == []


@pytest.fixture
def tab(stranger):
    return stranger.sign_in()


@pytest.fixture
def colleague(page, server):
    """A second user, in a browser of their own."""
    with (
        page.context.browser.new_context(reduced_motion="reduce") as context,
        Tab(context.new_page(), f"{server.url}{PREFIX}/") as tab,
    ):
        tab.page.set_default_timeout(PATIENCE_MS)
        yield tab.sign_in()
    assert tab.errors == []
