"""One server with the demo network, one browser, and a fresh tab for each test."""

import json

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.tab import KEY, PREFIX, Tab
from tests.support.needs import program
from tests.support.servers import Server, until

PATIENCE_MS = 60_000
"""It only ends a test that has failed."""


@pytest.fixture(scope="package")
def browser():
    chromium = program("chromium", "chromium-browser")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture(scope="package")
def server(browser, tmp_path_factory):
    """Behind a prefix and a key, so that every test shows that the console keeps to both."""
    database_url = f"sqlite:///{tmp_path_factory.mktemp('console')}/busyhour.db"
    with Server(database_url, "--demo", api_key=KEY, root_path=PREFIX, job_processes=1) as running:
        running.client.headers["authorization"] = f"Bearer {KEY}"
        until(lambda: running.client.get("/v1/jobs").json()["items"][0]["finished_at"])
        yield running


@pytest.fixture
def stranger(browser, server):
    """A tab with no key, far from the demo's zone. It must end with no error and no outside request."""
    with browser.new_context(timezone_id="America/Los_Angeles") as context:
        context.set_default_timeout(PATIENCE_MS)
        tab = Tab(context.new_page(), f"{server.url}{PREFIX}/")
        yield tab
    assert tab.outside_requests == []
    assert tab.errors == []


@pytest.fixture
def tab(stranger):
    stored = json.dumps([f"busyhour-key:{PREFIX}/", KEY])
    stranger.page.add_init_script(f"sessionStorage.setItem(...{stored})")
    return stranger
