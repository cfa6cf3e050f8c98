"""The cost of `GET /metrics/elements` for a synthetic fleet in which every cell has all six figures.

python -m benchmarks.scraping [CELLS ...]
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from io import BytesIO

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import literal, select

from busyhour.api.context import Context
from busyhour.api.dashboards.gauges import GaugeQuery, element_gauges
from busyhour.api.ingest.schemas import UploadOptions
from busyhour.api.ingest.upload import ingest
from busyhour.api.settings import Settings
from busyhour.core.series import DAY_S, HOUR_S
from busyhour.db import schema
from busyhour.db.alarms.watches import watches
from busyhour.db.capacity.capacities import capacities
from busyhour.db.history.series import series
from tests.support.databases import Postgres


def fill(context: Context, cells: int) -> None:
    """The verdicts and run-out dates are written directly, as making them is not what is measured."""
    start_s = (context.now_s() // HOUR_S - 1) * HOUR_S
    rows = (f"bsc{n // 429},site{n // 3},cell{n},{start_s},{n % 977 / 7:.3f}\n" for n in range(cells))
    export = BytesIO("".join(["bsc,site,cell,time,erl\n", *rows]).encode())
    ingest(context, export, UploadOptions(element_column="cell", levels="bsc|site", interval="PT1H"))
    figures = {
        "kind": "load",
        "standing": b"",
        "revision": 1,
        "computed_s": start_s,
        "status": "running_out",
        "urgency": 2.5,
        "summary": "{}",
    }
    figures["run_out_s"] = start_s + 90 * DAY_S
    with context.database.writing() as tx:
        value = watches.c.value
        tx.execute(watches.update().values(expected=value * 1.1, lower=value / 3, upper=value * 2.9))
        made_up = select(series.c.key, *map(literal, figures.values()))
        tx.execute(capacities.insert().from_select(["series_key", *figures], made_up))
        tx.exec_driver_sql("ANALYZE")


def best_s(work: Callable[[], object]) -> float:
    def once() -> float:
        begun = time.perf_counter()
        work()
        return time.perf_counter() - begun

    return min(once() for _ in range(3))


def measure(url: str, cells: int) -> str:
    context = Context.of(Settings(database_url=url))
    schema.migrate(context.database)
    fill(context, cells)

    def scrape(under: str | None = None) -> int:
        return sum(map(len, element_gauges(context, GaugeQuery(under=under))))

    families = list(text_string_to_metric_families("".join(element_gauges(context, GaugeQuery()))))
    assert [len(family.samples) for family in families] == [cells] * 6
    peer = CollectorRegistry()
    peer.collect = lambda: families
    whole_s, part_s, peer_s = (
        best_s(scrape),
        best_s(lambda: scrape("bsc0")),
        best_s(lambda: generate_latest(peer)),
    )
    tracemalloc.start()
    size_bytes, peak_bytes = scrape(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    context.database.close()
    sizes = f"{size_bytes / 1e6:.1f} MB | {peak_bytes / 1e6:.0f} MB"
    return f"{whole_s:.2f} s | {part_s:.3f} s | {sizes} | {peer_s:.2f} s"


if __name__ == "__main__":
    print(
        "| Cells | Database | A scrape | Under a controller | Text | Memory | prometheus-client, text alone |"
    )
    print("|---" * 7 + "|")
    for size in map(int, sys.argv[1:] or (4300, 43_000)):
        with Postgres() as postgres, tempfile.TemporaryDirectory() as folder:
            for name, url in {"Postgres": postgres.url, "SQLite": f"sqlite:///{folder}/busyhour.db"}.items():
                print(f"| {size:,} | {name} | {measure(url, size)} |", flush=True)
