"""The map: every site can be reached, with or without tiles."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.console.conftest import keyed_server
from tests.support.servers import free_port
from tests.support.traffic import ok

TILES = f"http://127.0.0.1:{free_port()}"
TILE = '<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>'


@pytest.fixture(scope="module")
def server(page, tmp_path_factory):
    database_url = f"sqlite:///{tmp_path_factory.mktemp('map')}/busyhour.db"
    tiles = {"map_tiles": TILES + "/{z}/{x}/{y}.svg", "map_attribution": "© <b>Surveyors</b>"}
    with keyed_server(database_url, **tiles) as running:
        yield running


@pytest.fixture
def tab(tab):
    """The browser itself answers for the tile server, once the page's policy has let the request through."""
    tab.page.route(f"{TILES}/**", lambda route: route.fulfill(content_type="image/svg+xml", body=TILE))
    yield tab
    tab.outside_requests = [url for url in tab.outside_requests if not url.startswith(TILES)]


def place(server, parent, places):
    sites = [
        {"element": f"{parent}-{n}", "parent": parent, "latitude": latitude, "longitude": longitude}
        for n, (latitude, longitude) in enumerate(places)
    ]
    cells = [{"element": f"{site['element']}a", "parent": site["element"]} for site in sites]
    ok(server.client.post("/v1/inventory", json={"elements": sites + cells}))


COVERED = """() => [...document.querySelectorAll(".pin")].filter((pin) => {
    const { x, y, width, height } = pin.getBoundingClientRect();
    return document.elementFromPoint(x + width / 2, y + height / 2).closest(".pin") !== pin;
}).map((pin) => pin.title)"""


def test_a_city_and_its_countryside_are_clustered_and_zoomed_into(tab, server):
    noise = np.random.default_rng(0)
    place(
        server,
        "site",
        np.vstack([noise.normal((48.2, 16.4), 0.01, (70, 2)), noise.normal((48, 15), 0.6, (30, 2))]),
    )
    tab.open("elements/site")
    tab.page.locator(".map").scroll_into_view_if_needed()
    sizes = [int(text) for text in tab.page.locator(".cluster").all_inner_texts()]
    assert sum(sizes) + tab.page.locator("a.pin").count() == 100
    assert tab.page.evaluate(COVERED) == []

    tab.button(f"{max(sizes)} places: No alarm").click()
    while not tab.page.locator("a.pin span:visible").count():
        tab.page.locator(".cluster").first.click()
    zoomed = tab.page.url
    tab.page.locator("a.pin:has(span:visible)").first.click()
    expect(tab.page.get_by_role("heading", level=1)).to_contain_text("site-")
    tab.page.go_back()
    tab.settle()
    assert ("map=" in zoomed, tab.page.url) == (True, zoomed)
    expect(tab.button(f"{max(sizes)} places: No alarm")).to_have_count(0)


def test_sites_on_one_mast_are_listed_even_across_the_date_line(tab, server):
    place(server, "fiji", [(-16.8, 179.9), (-16.8, 179.9), (-16.9, -179.9)])
    tab.open("elements/fiji")
    expect(tab.link("fiji-2: No alarm")).to_be_visible()
    expect(tab.page.locator(".leaflet-control-scale")).to_have_text(re.compile(r"^\d km$"))
    tab.button("2 places: No alarm").click()
    expect(tab.card("Map").get_by_role("status").get_by_role("link")).to_have_text(["fiji-0", "fiji-1"])


def test_tiles_come_from_the_setting_and_their_credit_is_text(tab, server):
    place(server, "tiled", [(48, 16)])
    tab.open("elements/tiled")
    expect(tab.page.locator(".leaflet-tile-loaded").first).to_be_attached()
    expect(tab.card("Map")).to_contain_text("© <b>Surveyors</b>")
