"""How long the console's main views take to show a large network, in Chromium.

python -m benchmarks.console [--cells 43000] [--postgres]

The network is synthetic: three cells to a site and 1,000 to a controller, each with its last day of hours.
The first controller's cells have four weeks, and one in five of them has just failed.
"""

import argparse
import shutil
import time
from contextlib import ExitStack
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from playwright.sync_api import Page, sync_playwright

from tests.support.databases import Postgres
from tests.support.servers import Server
from tests.support.traffic import HOUR, ok, usual

PER_SITE, PER_CONTROLLER, ROUNDS = 3, 1000, 5
VIEWS = {
    "Incident list": ("", "article"),
    "Tree": ("network", ".below .branch"),
    "Tree, with a controller open": ("network?open=bsc-1", ".below .below .branch"),
    "Search": ("network?search=cell-42", "tbody tr"),
    "Map": ("network", ".pin"),
}
SHOWN = """(selector) => document.querySelector(selector) && performance.now()"""


def store_network(server: Server, cells: int) -> None:
    noise, now_s = np.random.default_rng(0), int(time.time()) // HOUR * HOUR
    numbers = np.arange(cells)
    sites = numbers // PER_SITE
    places = noise.normal((48, 14), (0.8, 1.6), (sites[-1] + 1, 2))[sites]
    inventory = pl.DataFrame(
        {
            "Region": "network",
            "BSC": [f"bsc-{site * PER_SITE // PER_CONTROLLER}" for site in sites],
            "Site": [f"site-{site}" for site in sites],
            "Cell": [f"cell-{number}" for number in numbers],
            "Latitude": places[:, 0],
            "Longitude": places[:, 1],
        }
    )
    ok(server.client.post("/v1/inventory?levels=Region|BSC|Site", content=inventory.write_csv(), timeout=900))

    def upload(some: np.ndarray, hours_ago: range, *, live: bool) -> None:
        times_s = now_s - HOUR * np.array(hours_ago)
        values = usual(times_s) * noise.lognormal(0, 0.04, (some.size, times_s.size))
        if live:
            values[:PER_CONTROLLER:5] = 0
        names = np.repeat([f"cell-{number}" for number in some], times_s.size)
        table = {"element": names, "timestamp": np.tile(times_s, some.size), "value": values.ravel().round(2)}
        content = pl.DataFrame(table).write_csv()
        ok(server.client.post("/v1/samples", params={"live": live}, content=content, timeout=900))

    upload(numbers[:PER_CONTROLLER], range(28 * 24, 25, -1), live=False)
    upload(numbers, range(25, 1, -1), live=False)
    upload(numbers, range(1, 2), live=True)


def seconds_to_show(page: Page, address: str, selector: str) -> float:
    """From the start of the navigation, by the page's own clock."""
    page.goto("about:blank")
    page.goto(address, wait_until="commit")
    shown_ms = page.wait_for_function(SHOWN, arg=selector).json_value()
    page.wait_for_load_state("networkidle")
    return float(shown_ms) / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=43_000)
    parser.add_argument("--postgres", action="store_true")
    options = parser.parse_args()
    with ExitStack() as stack:
        folder = stack.enter_context(TemporaryDirectory())
        url = stack.enter_context(Postgres()).url if options.postgres else f"sqlite:///{folder}/busyhour.db"
        server = stack.enter_context(Server(url))
        store_network(server, options.cells)
        browser = stack.enter_context(sync_playwright()).chromium.launch(
            executable_path=shutil.which("chromium")
        )
        report(browser.new_page(), server.url)


def report(page: Page, url: str) -> None:
    print("| View | Opened by its address | Reached from another view |\n|---|---|---|")
    for name, (route, selector) in VIEWS.items():
        address = f"{url}/#/{route}"
        times_s = [
            median(way(page, address, selector) for _ in range(ROUNDS))
            for way in (seconds_to_show, seconds_to_turn)
        ]
        print(f"| {name} | {times_s[0]:.2f} s | {times_s[1]:.2f} s |", flush=True)


def seconds_to_turn(page: Page, address: str, selector: str) -> float:
    page.evaluate("location.hash = '#/import'")
    page.wait_for_timeout(3000)  # The server finishes what the last view asked for.
    start_ms = page.evaluate("(address) => (location.assign(address), performance.now())", address)
    return float(page.wait_for_function(SHOWN, arg=selector).json_value() - start_ms) / 1000


if __name__ == "__main__":
    main()
