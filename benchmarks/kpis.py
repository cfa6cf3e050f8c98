"""How long KPI reports take on a national network, and what eight KPIs cost a period beside one.

python -m benchmarks.kpis [--cells 4300] [--days 28] [--postgres]

The peer is polars, which ranks the same week from a Parquet file in which it lies ready. It needs Linux.
"""

import argparse
import io
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from statistics import median
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.incidents_speed import cpu_s
from busyhour.api.demo.lte import METRICS
from tests.support.databases import Postgres
from tests.support.lte import by_hand, declare, lte_hours, upload
from tests.support.servers import Server
from tests.support.traffic import DAY, HOUR, WEEK, ok

LIVE_HOURS = 7
WORST = {"metric": "drop_rate", "order": "worst", "limit": 20}
REPORTS = {
    "The worst 20 cells of a week": WORST,
    "The same, in the busy hour": WORST | {"busy_hour": "true"},
    "Eight KPIs of each site, by day": {"kind": "site", "interval": "P1D"},
    "Eight KPIs of each cell, by day, as CSV": {"interval": "P1D", "format": "csv"},
    "Eight KPIs of each cell for the week, as a workbook": {"format": "xlsx"},
}


def timed(server: Server, work: Callable[[], object]) -> tuple[float, float]:
    """The time that the caller waits, and the CPU time of the caller and the server, without Postgres'."""
    before = time.perf_counter(), time.process_time() + cpu_s(server)
    work()
    return time.perf_counter() - before[0], time.process_time() + cpu_s(server) - before[1]


def show(title: str, times: list[tuple[float, float]]) -> None:
    waited_s, worked_s = map(median, zip(*times, strict=True))
    print(f"| {title} | {waited_s:.2f} s | {worked_s:.2f} s |", flush=True)


def time_reports(server: Server, hours: pl.DataFrame, end_s: int) -> None:
    def ask(query: dict[str, object]):
        options = {"from": end_s - WEEK, "to": end_s, "under": "net"} | query
        return server.client.get("/v1/kpis", params=options).raise_for_status()

    hours.filter(pl.col("timestamp") >= end_s - WEEK).write_parquet(file := io.BytesIO())

    def peer() -> list[str]:
        week = pl.read_parquet(file.getvalue(), columns=["element", "drop_rate", "attempts"])
        rates = by_hand(week, "drop_rate", METRICS["drop_rate"], "element")
        return [name for (name,) in sorted(rates, key=rates.__getitem__, reverse=True)[:20]]

    assert [row["element"] for row in ask(WORST).json()["items"]] == peer()
    show("The worst 20 cells by polars, from Parquet", [timed(server, peer) for _ in range(5)])
    for title, query in REPORTS.items():
        show(title, [timed(server, partial(ask, query)) for _ in range(3)])


def time_periods(servers: dict[int, Server], live: pl.DataFrame) -> None:
    """The servers take turns, so that both meet the same machine."""
    times: dict[int, list[tuple[float, float]]] = {count: [] for count in servers}
    for period in live.drop("site").partition_by("timestamp"):
        for count, server in servers.items():
            options = {"metric": list(METRICS)[:count], "value_column": list(METRICS)[:count], "live": True}
            text = period.select("element", "timestamp", *options["metric"]).write_csv()
            send = partial(server.client.post, "/v1/samples", content=text, params=options)
            times[count].append(timed(server, lambda send=send: ok(send())))
    for count, taken in times.items():
        show(f"A live period of {count} KPI(s)", taken[2:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cells", type=int, default=4300)
    parser.add_argument("--days", type=int, default=36)
    parser.add_argument(
        "--postgres", action="store_true", help="in throwaway databases, as the tests make them"
    )
    options = parser.parse_args()
    end_s = int(time.time()) // HOUR * HOUR
    live_s, hours = end_s - LIVE_HOURS * HOUR, lte_hours(options.cells, options.days, end_s)
    history = hours.filter(pl.col("timestamp") < live_s)
    with ExitStack() as stack:
        folder, servers = stack.enter_context(TemporaryDirectory()), {}
        for count in (1, len(METRICS)):
            url = (
                stack.enter_context(Postgres()).emptied()
                if options.postgres
                else f"sqlite:///{folder}/{count}.db"
            )
            server = servers[count] = stack.enter_context(Server(url))
            server.client.timeout, metrics = 600, list(METRICS)[:count]
            for part in history.with_columns(part=pl.col("timestamp") // (4 * DAY)).partition_by("part"):
                upload(
                    server.client,
                    part.select("site", "element", "timestamp", *metrics),
                    metric=metrics,
                    value_column=metrics,
                    interval="PT1H",
                )
            declare(server.client)
        print(f"| {options.cells:,} cells | Time | CPU time |\n|---|---|---|")
        time_periods(servers, hours.filter(pl.col("timestamp") >= live_s))
        time_reports(servers[len(METRICS)], hours, end_s)


if __name__ == "__main__":
    main()
