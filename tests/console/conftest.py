"""One browser tab that each test finds empty, and a server with the demo network."""

import os

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.tab import KEY, LAPTOP, PREFIX, Tab
from tests.support.needs import program
from tests.support.servers import ForkedServer, until

PATIENCE_MS = int(os.environ.get("CONSOLE_PATIENCE_MS", "60000"))
"""It only ends a test that has failed."""


@pytest.fixture(scope="package")
def browser():
    """Chromium, or with CONSOLE_BROWSER=firefox the system's Firefox, over WebDriver BiDi."""
    is_firefox = os.environ.get("CONSOLE_BROWSER") == "firefox"
    path = program("firefox", "firefox-esr") if is_firefox else program("chromium", "chromium-browser")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        if is_firefox:
            yield playwright.firefox.launch(executable_path=path, channel="moz-firefox")
        else:
            yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


def new_page(browser):
    """Its time zone is far from the demo's."""
    opened = browser.new_page(viewport=LAPTOP, timezone_id="America/Los_Angeles")
    opened.set_default_timeout(PATIENCE_MS)
    return opened


@pytest.fixture(scope="package")
def page(browser):
    return new_page(browser)


def keyed_server(database_url, *arguments, **settings):
    """Behind a prefix and a key, so that every test shows that the console keeps to both."""
    server = ForkedServer(
        database_url, *arguments, api_key=KEY, root_path=PREFIX, job_processes=1, **settings
    )
    server.client.headers["authorization"] = f"Bearer {KEY}"
    return server


@pytest.fixture(scope="package")
def server(page, tmp_path_factory):
    with keyed_server(f"sqlite:///{tmp_path_factory.mktemp('console')}/busyhour.db", "--demo") as running:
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


@pytest.fixture(scope="package")
def second_page(browser):
    """Its clock can be put forward."""
    opened = new_page(browser)
    opened.clock.install()
    return opened


@pytest.fixture
def colleague(second_page, server):
    """A second user, with a browser profile of their own."""
    with Tab(second_page, f"{server.url}{PREFIX}/") as tab:
        yield tab.sign_in()
    assert tab.errors == []
