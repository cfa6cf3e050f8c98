"""A period, a refit and the network's forecast on Postgres, in turn with the last release.

python -m benchmarks.fleet.against_release [--sites 4300] [--hours 1176] [--no-refit]

The release stores the network. Today's code gets a copy of that database, and so also has to upgrade it.
"""

import argparse
import io
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.fleet.bare import seconds
from benchmarks.fleet.network import LIVE_HOURS, SHARED_SETTINGS, Network
from benchmarks.fleet.serving import refit, upload
from benchmarks.release import released_server
from tests.support.databases import Postgres
from tests.support.servers import Server

_SETTINGS = {"no_data_grace": "P2D"}
"""The periods are the last day's, sent in minutes. Without a long grace each would count as late."""


def store_network(database: Postgres, network: Network, hours: int) -> None:
    with released_server(database.url, **_SETTINGS) as server, TemporaryDirectory() as folder:
        with (path := Path(folder, "fleet.csv")).open("wb") as file:
            network.write_csv(file, -hours, 0)
        assert upload(server, path, "live=false") == 200
        server.client.put("/v1/elements/network", json=SHARED_SETTINGS).raise_for_status()
        server.client.post("/v1/inventory", content=network.inventory()).raise_for_status()


def compare(work: str, servers: list[Server], rounds: int, run: Callable[[Server, int], object]) -> None:
    """Medians. The servers take turns, so that a busy machine slows both alike."""
    times_s: list[list[float]] = [[] for _ in servers]
    for number in range(rounds):
        for server, own in zip(servers, times_s, strict=True):
            start_s = time.perf_counter()
            run(server, number)
            own.append(time.perf_counter() - start_s)
    ours_s, theirs_s = map(median, times_s)
    print(f"| {work} | {ours_s:.3g} s | {ours_s / theirs_s:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=4300)
    parser.add_argument("--hours", type=int, default=1176, help="of history")
    parser.add_argument("--no-refit", action="store_true")
    options = parser.parse_args()
    network, periods = Network(options.sites), []
    for hour in range(LIVE_HOURS if options.sites < 10_000 else 5):
        network.write_csv(file := io.BytesIO(), hour, hour + 1, outages=0.01)
        periods.append(file.getvalue())

    def period(server: Server, number: int) -> None:
        reply = server.client.post("/v1/samples", content=periods[number]).raise_for_status()
        assert reply.json()["live"] == network.sites

    def forecast(horizon: str, server: Server, number: int) -> None:
        """Each asks for another band, so that no reply comes from the cache."""
        asked = {"horizon": horizon, "levels": 0.8 + number / 100}
        server.client.get("/v1/elements/network/forecast", params=asked).raise_for_status()

    with ExitStack() as stack:
        theirs = stack.enter_context(Postgres())
        store_network(theirs, network, options.hours)
        theirs.end_sessions()
        ours = stack.enter_context(Postgres(template=theirs.name))
        servers = [stack.enter_context(released_server(theirs.url, **_SETTINGS))]
        upgrade_s = seconds(lambda: servers.insert(0, stack.enter_context(Server(ours.url, **_SETTINGS))))
        print(f"Upgrading and starting took {upgrade_s:.2g} s.\n")
        print("| Work | Time | Over the release's |\n|---|---|---|")
        compare("One period", servers, len(periods), period)
        for horizon in ("P7D", "P91D"):
            compare(f"The forecast of the whole network, {horizon}", servers, 3, partial(forecast, horizon))
        if not options.no_refit:
            compare("A refit with plans", servers, 1, lambda server, _: refit(server))


if __name__ == "__main__":
    main()
