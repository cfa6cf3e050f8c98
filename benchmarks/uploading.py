"""Storing synthetic CSV: beside the last release, and ten KPIs at once beside ten uploads.

python -m benchmarks.uploading [CELLS [HOURS [backfill]]]

With `backfill` it instead times live posts beside one, on the Postgres server of TEST_POSTGRES_URL.
"""

import io
import itertools
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.release import released_code
from busyhour.api.context import Context
from busyhour.api.ingest.schemas import UploadOptions
from busyhour.api.ingest.upload import ingest
from busyhour.api.settings import Settings
from busyhour.db import schema
from tests.support.databases import Postgres

KPIS = [f"kpi{number}" for number in range(10)]
ROUNDS = 3
# It runs in a process of its own, which imports either today's code or the release.
UPLOADS = """
import json, sys, tempfile, time
from busyhour.api.context import Context
from busyhour.api.settings import Settings
from busyhour.db import schema
from busyhour.api.ingest.upload import UploadOptions, ingest
with tempfile.TemporaryDirectory() as folder:
    context = Context.of(Settings(database_url=f"sqlite:///{folder}/busyhour.db"))
    schema.migrate(context.database)
    wall_s, cpu_s, samples = time.perf_counter(), time.process_time(), 0
    for options in json.loads(sys.argv[2]):
        with open(sys.argv[1], "rb") as file:
            samples += ingest(context, file, UploadOptions(**options)).accepted
    print(samples, time.perf_counter() - wall_s, time.process_time() - cpu_s)
"""


def write_report(path: Path, cells: int, hours: int, columns: list[str], age_h: int = 48) -> None:
    random = np.random.default_rng(1)
    names = pl.Series([f"bts-{cell:05}" for cell in range(cells)])
    start_s = (int(time.time()) // 3600 - age_h - hours) * 3600
    with path.open("wb") as file:
        for first in range(0, hours, 24):
            hour = np.arange(first, min(first + 24, hours))
            stamps = pl.from_epoch(pl.Series(start_s + 3600 * hour), "s").dt.strftime("%Y-%m-%dT%H:%M:%SZ")
            keys = {
                "element": names.gather(np.tile(np.arange(cells), hour.size)),
                "timestamp": stamps.gather(np.repeat(np.arange(hour.size), cells)),
            }
            values = {name: random.gamma(2, 6, cells * hour.size).round(2) for name in columns}
            pl.DataFrame(keys | values).write_csv(file, include_header=not first)


def compare(path: Path, ways: dict[str, tuple[list[dict[str, str]], Path | None]]) -> None:
    """The best of some rounds, taken in turn so that a busy machine slows all alike."""
    runs: dict[str, list[list[float]]] = {name: [] for name in ways}
    for _ in range(ROUNDS):
        for name, (uploads, code) in ways.items():
            environment = os.environ | ({"PYTHONPATH": str(code)} if code else {})
            command = [sys.executable, "-P", "-c", UPLOADS, str(path), json.dumps(uploads)]
            printed = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout
            runs[name].append([float(number) for number in printed.split()])
    for name, own in runs.items():
        samples, wall_s, cpu_s = np.min(own, axis=0)
        print(f"| {name} | {samples:,.0f} | {wall_s:.2f} | {cpu_s:.2f} |", flush=True)


def beside_backfills(path: Path, cells: int, hours: int, url: str) -> None:
    """One post a second with a sample for every cell, while `busyhour import` stores their history."""
    context = Context.of(Settings.model_validate({"database_url": url}))
    schema.migrate(context.database)
    numbers = itertools.count()

    def post() -> float:
        stamp, value = (int(time.time()) // 3600 - 1) * 3600, 10 + next(numbers) % 2
        rows = "".join(f"bts-{cell:05},{stamp},{value}\n" for cell in range(cells))
        file, start_s = io.BytesIO(f"element,timestamp,value\n{rows}".encode()), time.perf_counter()
        ingest(context, file, UploadOptions(interval="PT1H"))
        return time.perf_counter() - start_s

    print("| Live posts during | It took, s | Posts | Slowest post, s |\n|---|---|---|---|")
    command = [sys.executable, "-P", "-c", "from busyhour.api.cli import main; main()", "import", str(path)]
    environment = os.environ | {"BUSYHOUR_DATABASE_URL": url}
    post()
    for name, age_h, flags in [
        ("A dry run", 48, ["--dry-run"]),
        ("A backfill", 48, []),
        ("A backfill up to now, whose last day is judged", 1, []),
    ]:
        write_report(path, cells, hours, ["value"], age_h)
        waits_s, start_s = [], time.perf_counter()
        with ThreadPoolExecutor(1) as pool:
            done = pool.submit(subprocess.run, command + flags, env=environment, capture_output=True)
            while not done.done():
                waits_s.append(post())
                time.sleep(1)
        done.result().check_returncode()
        print(
            f"| {name} | {time.perf_counter() - start_s:.0f} | {len(waits_s)} | {max(waits_s):.2f} |",
            flush=True,
        )
    print(f"| Nothing else, afterwards | | 3 | {max(post() for _ in range(3)):.2f} |")
    context.database.close()


def main(cells: int, hours: int, backfill: bool) -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder, "report.csv")
        if backfill:
            with Postgres() as database:
                beside_backfills(path, cells, hours, database.url)
            return
        print("| Upload | Samples | Wall s | CPU s |\n|---|---|---|---|")
        write_report(path, cells, hours // 4, KPIS)
        singly = [{"value_column": name, "metric": name} for name in KPIS]
        compare(path, {"Ten KPIs at once": ([{"metric": "*"}], None), "Ten uploads": (singly, None)})
        write_report(path, cells, hours, ["value"])
        with released_code() as release:
            compare(path, {"A clean CSV": ([{}], None), "The same, by the release": ([{}], release)})


if __name__ == "__main__":
    cells, hours = map(int, [*sys.argv[1:3], *("4300", "2016")[len(sys.argv) - 1 :]])
    main(cells, hours, "backfill" in sys.argv[3:])
