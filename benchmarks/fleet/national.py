"""A national LTE network on Postgres: eight KPIs a cell every 15 minutes, on one server and then on two.

python -m benchmarks.fleet.national [--cells 43000] [--days 7]
"""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.fleet.bare import BarePostgres
from benchmarks.fleet.lte import LteNetwork
from benchmarks.fleet.serving import megabytes, upload
from busyhour.api.demo.lte import METRICS
from busyhour.core.series import DAY_S, HOUR_S
from tests.support.databases import Postgres
from tests.support.servers import Server

INTERVAL_S = 900
_DAY = DAY_S // INTERVAL_S
_OPTIONS = "metric=*&interval=PT15M"


def post(server: Server, rows: pl.DataFrame) -> None:
    """As a collector does, it tries again after a 503."""
    content = rows.drop("site").write_csv()
    for _ in range(3):
        reply = server.client.post(f"/v1/samples?{_OPTIONS}&live=true", content=content, timeout=600)
        if reply.status_code != 503:
            break
    reply.raise_for_status()


def store_history(server: Server, network: LteNetwork, days: int) -> None:
    network.set_up(server)
    with TemporaryDirectory() as folder:
        for day in range(-days, 0):
            with (path := Path(folder, "day.csv")).open("wb") as file:
                network.write_csv(file, day * _DAY, (day + 1) * _DAY)
            assert upload(server, path, f"{_OPTIONS}&live=false") == 200


def open_incidents(server: Server) -> list[str]:
    return sorted(
        own["element"] for own in server.client.get("/v1/incidents?state=raised&limit=1000").json()["items"]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=43_000)
    parser.add_argument("--days", type=int, default=7, help="of history")
    options = parser.parse_args()
    network = LteNetwork(options.cells, int(time.time()) // DAY_S * DAY_S - 12 * HOUR_S, INTERVAL_S)
    dead = [f"s{site}" for site in range(7, options.cells // 3, 100)]
    with Postgres() as database, ThreadPoolExecutor(2) as pool:
        bare = BarePostgres(database.url)
        with Server(database.url, no_data_grace="P3D") as server:
            store_history(server, network, options.days)
            print(f"Peak memory while storing the history: {megabytes(server.process.pid):,.0f} MB")
        samples = options.cells * len(METRICS) * options.days * _DAY
        print(f"{samples:,} samples, {bare.stored_bytes() / samples:.1f} bytes each")
        bare.settle()
        with (
            Server(database.url, no_data_grace="P3D") as one,
            Server(database.url, no_data_grace="P3D") as two,
        ):
            for period in range(7):
                rows = network.periods(period, period + 1, dead if period >= 3 else ())
                start_s = time.perf_counter()
                if period in (3, 4):  # each site's cells are split between the replicas
                    list(pool.map(post, (one, two), (rows.gather_every(2), rows.gather_every(2, 1))))
                elif period == 5:  # a collector that sends twice
                    list(pool.map(post, (one, two), (rows, rows)))
                else:
                    post(one, rows)
                taken_s, found = time.perf_counter() - start_s, open_incidents(two)
                print(
                    f"Period {period}: {taken_s:.1f} s, {megabytes(one.process.pid):,.0f} MB at the peak; "
                    f"{len(set(found) & set(dead))} of {len(dead) * (period >= 3)} dead sites have an "
                    f"incident, of {len(found)} that are open",
                    flush=True,
                )


if __name__ == "__main__":
    main()
