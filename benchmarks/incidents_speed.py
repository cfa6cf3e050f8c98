"""A period's upload on a three-level tree, beside the last release. It needs Linux.

python -m benchmarks.incidents_speed [--cells 4300] [--database postgres] [--no-release]
"""

import argparse
import re
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.incidents_network import HISTORY_HOURS, Network
from benchmarks.release import released_server
from tests.support.databases import Postgres
from tests.support.servers import Server

_CELLS_AT_ONCE = 2000
_ONE_CELL = "One cell by itself"
_PERIODS = (
    *[("", "", 1.0)] * 2,
    *[("A period by night", "", 1.0)] * 4,
    *[("A period by day", "", 1.0)] * 4,
    *[("A controller fails", f"net/c{n}", 0.0) for n in range(4)],
    *[("", "", 1.0)] * 2,
    (_ONE_CELL, "", 1.0),
    *[("The whole network falls to 40%", "net", 0.4)] * 2,
)
"""From midnight on: what is timed, and which element's traffic is multiplied by what."""


def cpu_s(server: Server) -> float:
    tasks = Path(f"/proc/{server.process.pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9


def peak_mb(server: Server) -> int:
    return (
        int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.process.pid}/status").read_text())[0]) // 1024
    )


def timed(server: Server, body: bytes, live: bool) -> tuple[float, float]:
    """The time that the caller waits, and the server's CPU time without the database's."""
    before = time.perf_counter(), cpu_s(server)
    server.client.post("/v1/samples", params={"live": live}, content=body).raise_for_status()
    return time.perf_counter() - before[0], cpu_s(server) - before[1]


def wait_until_idle(server: Server) -> None:
    """A new inventory gives the background work something to do."""
    while True:
        before_s = cpu_s(server)
        time.sleep(2)
        if cpu_s(server) - before_s < 0.06:
            return


def measure(network: Network, servers: list[Server]) -> None:
    for server in servers:
        server.client.post("/v1/inventory", content=network.inventory(), timeout=600).raise_for_status()
    for first in range(0, network.cells, _CELLS_AT_ONCE):
        cells = slice(first, first + _CELLS_AT_ONCE)
        history = network.csv(-HISTORY_HOURS, network.traffic(-HISTORY_HOURS, 0, cells), cells)
        for server in servers:
            timed(server, history, live=False)
    for server in servers:
        wait_until_idle(server)
    times: dict[str, list[list[tuple[float, float]]]] = defaultdict(list)
    for hour, (name, element, factor) in enumerate(_PERIODS):
        values = network.traffic(hour, hour + 1) * (1 - (1 - factor) * network.below(element))[:, None]
        for cells in [slice(n, n + 1) for n in range(15)] if name == _ONE_CELL else ():
            times[name].append(
                [timed(s, network.csv(hour, values[cells], cells), live=True) for s in servers]
            )
        taken = [timed(server, network.csv(hour, values), live=True) for server in servers]
        if name not in ("", _ONE_CELL):
            times[name].append(taken)
    print("| Upload | Time | CPU time | Over the peer's time | Over its CPU time |\n|---|---|---|---|---|")
    for name, rows in times.items():
        ours, release = ([median(row[side][n] for row in rows) for n in (0, 1)] for side in (0, -1))
        beside = f"{ours[0] / release[0]:.2f} | {ours[1] / release[1]:.2f}"
        print(f"| {name} | {ours[0]:.3g} s | {ours[1]:.3g} s | {beside if len(servers) > 1 else '|'} |")
    print(f"\nThe server's peak memory: {peak_mb(servers[0])} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=4300)
    parser.add_argument("--sites-per-controller", type=int, default=25)
    parser.add_argument("--database", choices=["postgres", "sqlite"], default="postgres")
    parser.add_argument("--no-release", action="store_true")
    options = parser.parse_args()
    with ExitStack() as stack:

        def empty_database() -> str:
            if options.database == "postgres":
                return str(stack.enter_context(Postgres()).url)
            return f"sqlite:///{stack.enter_context(TemporaryDirectory())}/busyhour.db"

        servers = [stack.enter_context(Server(empty_database(), no_data_grace="P1D"))]
        if not options.no_release:
            servers.append(stack.enter_context(released_server(empty_database(), no_data_grace="P1D")))
        measure(Network(options.cells, options.sites_per_controller), servers)


if __name__ == "__main__":
    main()
