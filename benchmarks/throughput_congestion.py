"""How long the congestion list of a synthetic LTE network takes, from a real server.

python -m benchmarks.throughput_congestion [--cells 4300] [--postgres]

Beside it, polars applies the same rule to the same samples in memory. The two must list the same cells.
"""

import argparse
import time
from collections.abc import Callable
from contextlib import ExitStack
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from tests.support.databases import Postgres
from tests.support.servers import Server
from tests.throughput.cells import MONDAY_S
from tests.throughput.network import network

LIMITS = {"A usual rule": (70, 5), "A rule that most cells meet": (30, 100)}


def by_polars(hours: pl.DataFrame, prb_above: float, speed_below: float) -> set[str]:
    busy = hours.group_by("element", "day").agg(pl.col("prb", "speed").get(pl.col("prb").arg_max()))
    days = busy.filter(pl.col("prb") > prb_above, pl.col("speed") < speed_below).group_by("element").len()
    return set(days.filter(pl.col("len") >= 4)["element"])


def seconds(work: Callable[..., object], *arguments: object) -> float:
    def once() -> float:
        started = time.perf_counter()
        work(*arguments)
        return time.perf_counter() - started

    return median(once() for _ in range(3))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cells", type=int, default=4300)
    parser.add_argument("--postgres", action="store_true", help="in a throwaway database")
    options = parser.parse_args()
    lte = network(0, options.cells, past_weeks=3, coming_weeks=1)
    last_week = pl.concat(
        pl.DataFrame(
            {"element": name, "day": np.arange(168) // 24} | {m: v[-168:].round(4) for m, v in own.items()}
        )
        for name, own in lte.hours.items()
    )
    with ExitStack() as stack:
        folder = stack.enter_context(TemporaryDirectory())
        url = stack.enter_context(Postgres()).emptied() if options.postgres else f"sqlite:///{folder}/lte.db"
        client = stack.enter_context(Server(url)).client
        lte.store(client, MONDAY_S, min_throughput_mbps=5)

        def ask(form: str) -> bytes:
            return client.get("/v1/congestion", params={"format": form}).raise_for_status().content

        print(f"| {options.cells:,} cells | Listed | JSON | Workbook | polars, the rule alone |")
        print("|---|---|---|---|---|")
        for title, (prb, speed) in LIMITS.items():
            rule = {"when": [{"metric": "prb", "above": prb}, {"metric": "speed", "below": speed}]}
            client.patch("/v1/elements/net", json={"congestion_rule": rule}).raise_for_status()
            listed = set(pl.read_csv(ask("csv"), infer_schema=False)["element"])
            assert listed == by_polars(last_week, prb, speed)
            times = seconds(ask, "json"), seconds(ask, "xlsx"), seconds(by_polars, last_week, prb, speed)
            print(f"| {title} | {len(listed):,} | " + " | ".join(f"{each:.2f} s" for each in times) + " |")


if __name__ == "__main__":
    main()
