"""How long a large fleet's order list, a scenario's list and a budget take.

python -m benchmarks.order_list [--cells 43000] [--postgres] [--data] [--no-exports]

300 synthetic cells are planned, and copied to make up the fleet. Each copy's outlook is scaled a little,
so that no two cells tie in the budget. Every cell has a catalogue, and the scenario changes every cell.
"""

import argparse
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from sqlalchemy import MetaData, create_engine, make_url, select

from benchmarks.release import released_server
from busyhour.core.capacity.storage import plan_from_bytes, plan_to_bytes
from tests.capacity.cells import MIDNIGHT, noisy, store
from tests.support.databases import Postgres
from tests.support.servers import Server, until
from tests.support.traffic import WEEK, ok
from tests.throughput.cells import METRICS, cell, upload

PLANNED = 300
CATALOGUE = [
    {"name": "Transceiver", "cost": 1850, "channels": 8},
    {"name": "Double transceiver", "cost": 3225, "channels": 16, "lead_time": "P10W"},
    {"name": "5 MHz", "cost": 7500, "bandwidth_mhz": 5},
    {"name": "10 MHz", "cost": 12250, "bandwidth_mhz": 10, "lead_time": "P10W"},
]
CHANGES = [
    {"growth_per_year": 0.25},
    {"under": "network", "from": MIDNIGHT + 4 * WEEK, "to": MIDNIGHT + 12 * WEEK, "demand_factor": 1.1},
    {"under": "c0", "from": MIDNIGHT + 8 * WEEK, "move_to": ["c1", "c2"]},
]
LISTS = {"The first page": "capacity", "The first page for another horizon": "capacity?horizon=P1Y"}
EXPORTS = {"CSV": "capacity?format=csv", "Workbook": "capacity?format=xlsx"}
PLANNING = {
    "A scenario's list": "capacity?scenario=1",
    "A budget, with its curve": "budget?amount=5000000",
    "A scenario's budget": "budget?amount=5000000&scenario=1",
}


def plan_some(server: Server, data: bool) -> None:
    random, client = np.random.default_rng(0), server.client
    channels = random.choice([14, 22, 30, 38, 46, 62, 94], PLANNED).tolist()
    cells = {
        f"c{n}": noisy(
            count * random.uniform(0.3, 0.75), 8, random.normal(0.004, 0.004), n, random.uniform(0.02, 0.2)
        )
        for n, count in enumerate(channels)
    }
    if data:
        carriers = {
            name: cell(random.uniform(0.3, 0.9), random.uniform(25, 60), 28, 0.2, 0.1, n)
            for n, name in enumerate(cells)
        }
        upload(client, carriers, MIDNIGHT)
    else:
        store(client, cells)
    ok(client.put("/v1/elements/network", json={"channels_per_trx": [*range(6, 200, 8)], "lead_time": "P6W"}))
    for name, count in zip(cells, channels, strict=True):
        ok(
            client.patch(
                f"/v1/elements/{name}",
                json={"parent": "network"} | ({"bandwidth_mhz": 20} if data else {"channels": count}),
            )
        )
    if data:
        ok(client.patch("/v1/elements/network", json={"metrics": METRICS, "min_throughput_mbps": 10}))
    if client.patch("/v1/elements/network", json={"upgrades": CATALOGUE}).is_success:  # the peer has none
        ok(client.post("/v1/scenarios", json={"name": "All at once", "changes": CHANGES}), 201)
    job = ok(client.post("/v1/jobs", json={"kind": "refit"}), 202)
    until(lambda: ok(client.get(f"/v1/jobs/{job['id']}"))["finished_at"], 900)


def multiply(url: str, cells: int, *, vary: bool) -> None:
    """By reflection, so that it works on the peer's schema too."""
    engine, tables = create_engine(make_url(url.replace("postgresql:", "postgresql+psycopg:"))), MetaData()
    with engine.begin() as tx:
        tables.reflect(tx)
        for table in tables.sorted_tables:
            if table.name in ("elements", "series", "capacities", "capacity_horizons"):
                query = select(table).order_by(*table.primary_key)
                if table.name == "series":
                    query = query.join(tables.tables["capacities"])
                rows = tx.execute(query).mappings().all()
                tx.execute(table.insert(), list(copies(rows, cells, vary)))
        tx.exec_driver_sql("ANALYZE")
    engine.dispose()


def copies(rows: list[dict[str, Any]], cells: int, vary: bool) -> Iterator[dict[str, Any]]:
    random = np.random.default_rng(1)
    for number in range(PLANNED, cells):
        row, key = rows[number % PLANNED], 1000 + number
        own: dict[str, Any] = {"key": key, "element_key": key, "series_key": key, "id": f"c{number}"}
        if vary and "plan" in row:
            own["plan"] = plan_to_bytes(
                plan_from_bytes(row["plan"]).assuming(random.lognormal(0, 0.03, 1), None)
            )
        yield {name: own.get(name, value) for name, value in row.items()}


def timed(server: Server, path: str, runs: int) -> str:
    """The best of some runs: the time to the reply's end, and the server's processor time."""

    def now() -> tuple[float, float]:
        ticks = Path(f"/proc/{server.process.pid}/stat").read_text().split()[13:15]
        return time.perf_counter(), sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")

    def once() -> list[float]:
        started = now()
        server.client.get(f"/v1/{path}", timeout=900).raise_for_status()
        return np.subtract(now(), started).tolist()

    return "{:.2f} s ({:.2f} s)".format(*np.min([once() for _ in range(runs)], axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cells", type=int, default=43_000)
    parser.add_argument("--postgres", action="store_true", help="in throwaway databases")
    parser.add_argument("--data", action="store_true", help="data cells in place of voice, without a peer")
    parser.add_argument("--no-exports", action="store_true")
    options = parser.parse_args()
    with ExitStack() as stack:
        folder, servers = stack.enter_context(TemporaryDirectory()), []
        for name, start in [("ours", Server), ("peer", released_server)][: 1 if options.data else 2]:
            url = (
                stack.enter_context(Postgres()).emptied()
                if options.postgres
                else f"sqlite:///{folder}/{name}.db"
            )
            servers.append(stack.enter_context(start(url)))
            plan_some(servers[-1], options.data)
            multiply(url, options.cells, vary=name == "ours")
        print(f"| {options.cells:,} cells | Time (processor time) | The last release |\n|---|---|---|")
        for title, path in (LISTS | ({} if options.no_exports else EXPORTS)).items():
            ours, *peer = (timed(server, path, 7 if title in LISTS else 1) for server in servers)
            print(f"| {title} | {ours} | {''.join(peer)} |", flush=True)
        for title, path in PLANNING.items():
            print(f"| {title} | {timed(servers[0], path, 1)} | |", flush=True)
        status = Path(f"/proc/{servers[0].process.pid}/status").read_text()
        print(f"| The server's peak memory | {int(status.split('VmHWM:')[1].split()[0]) // 1024} MiB | |")


if __name__ == "__main__":
    main()
