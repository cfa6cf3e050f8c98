"""Live periods on a real server, idle and under a mixed load. It needs Linux, curl and the tests' Postgres.

python -m benchmarks.load [--sites 4300] [--seconds 120] [--database postgres]

The load goes only to a server that this starts on loopback. Its callers are few, and stop on time.
"""

import argparse
import io
import random
import socket
import time
import zipfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from threading import Event

import httpx2

from benchmarks.fleet.lte import TOP, LteNetwork
from benchmarks.fleet.network import HOURS, SHARED_SETTINGS, Network
from benchmarks.fleet.serving import job_processes, megabytes, refit, upload
from busyhour.core.series import HOUR_S, WEEK_S
from tests.support.databases import Postgres
from tests.support.servers import Server
from tests.support.traffic import history

HISTORY_HOURS, KPI_HISTORY_HOURS = 8 * 168, 2 * 168
IDLE_PERIODS, LOADED_PERIODS = 5, 15
READERS, BACKTESTS, LONG_FORECASTS, STALLED, ARCHIVES = 8, 45, 10, 64, 4
_VOICE, _KPIS = "Live voice periods", "Live periods of eight KPIs"
_IDLE = ", idle"


class Trial:
    def __init__(self, server: Server, sites: int, folder: Path) -> None:
        periods = 1 + IDLE_PERIODS + LOADED_PERIODS
        self.network = Network(sites, (int(time.time()) // HOUR_S - periods) * HOUR_S)
        self.lte = LteNetwork(sites, self.network.zero_s, HOUR_S)
        self.server, self.folder, self.hours = server, folder, iter(range(periods))
        limits = httpx2.Limits(max_connections=None, keepalive_expiry=2)
        self.client = httpx2.Client(base_url=server.url, timeout=180, trust_env=False, limits=limits)
        self.replies: dict[str, list[tuple[object, float]]] = defaultdict(list)
        self.peak_with_jobs_mb = 0.0

    def prepare(self) -> None:
        assert self._upload(self._csv("history", -HISTORY_HOURS, 0)) == 200
        self._csv("backfill", -HISTORY_HOURS - HOURS, -HISTORY_HOURS)
        upgrades = [{"name": "transceiver", "cost": 3000, "channels": 8}]
        self.client.put(
            "/v1/elements/network", json=SHARED_SETTINGS | {"upgrades": upgrades}
        ).raise_for_status()
        self.client.post("/v1/inventory", content=self.network.inventory()).raise_for_status()
        self.lte.set_up(self.server)
        with (path := self.folder / "kpis").open("wb") as file:
            self.lte.write_csv(file, -KPI_HISTORY_HOURS, 0)
        assert upload(self.server, path, "live=false&metric=*") == 200
        assert refit(self.server) == "succeeded"
        self._live_period()
        self.replies.clear()
        for _ in range(IDLE_PERIODS):
            self._live_period(_IDLE)

    def run(self, seconds: float) -> None:
        values = [value for *_, value in history("", weeks=6, interval_s=300)]
        series = {"start": "2026-01-05T00:00:00Z", "interval": "PT5M", "values": values}
        long_forecast = {"series": series, "horizon": "P1800D"}
        archive = self._archive()
        worst_cells = (
            f"/v1/kpis?under={TOP}&metric=drop_rate&order=worst&limit=20&from={self.lte.zero_s - WEEK_S}"
        )
        callers = [
            (2, 5, lambda: self._ask("Lists of the worst cells", worst_cells)),
            (1, 5, lambda: self._ask("Congestion lists", f"/v1/congestion?under={TOP}")),
            (1, 5, lambda: self._ask("Budgets", "/v1/budget?amount=1000000")),
            (ARCHIVES, 30, lambda: self._timed("Archives", lambda: self._upload(archive))),
            (READERS, 0.1, lambda: self._ask("Forecast readers", self._any_site("forecast"))),
            (BACKTESTS, 2, lambda: self._ask("Backtests", self._any_site("backtest"))),
            (LONG_FORECASTS, 30, lambda: self._ask("Five-year forecasts", "/v1/forecast", long_forecast)),
            (1, 30, lambda: self._ask("Exports of all forecasts", "/v1/forecasts?format=csv")),
            (1, seconds, lambda: self._timed("The backfill", lambda: self._upload(self.folder / "backfill"))),
            (1, seconds, lambda: self._timed("The refit", lambda: refit(self.server))),
            (STALLED, 1, lambda: self._timed("Stalled senders", self._stall)),
        ]
        watchers = [(1, 0.25, lambda: self._ask("`/readyz`", "/readyz")), (1, 0.1, self._note_memory)]
        # The watchers go on until the last caller has its reply.
        with _repeating(watchers), _repeating(callers):
            for _ in range(LOADED_PERIODS):
                time.sleep(seconds / LOADED_PERIODS)
                self._live_period()

    def report(self) -> Iterator[str]:
        yield "| Work | Outcomes | Median | Slowest |\n|---|---|---|---|"
        for work, replies in sorted(self.replies.items()):
            outcomes, times_s = zip(*replies, strict=True)
            counts = ", ".join(f"{n:,} × {outcome}" for outcome, n in Counter(outcomes).most_common())
            yield f"| {work} | {counts} | {median(times_s):.3g} s | {max(times_s):.3g} s |"
        yield ""
        for work in (_VOICE, _KPIS):
            idle_s = median(s for _, s in self.replies[work + _IDLE])
            ratios = [s / idle_s for _, s in self.replies[work]]
            yield f"{work} over their idle time: median {median(ratios):.1f}, slowest {max(ratios):.1f}"
        server_mb = megabytes(self.server.process.pid)
        in_all_mb = max(server_mb, self.peak_with_jobs_mb)
        yield f"Peak memory: {server_mb:,.0f} MB, and {in_all_mb:,.0f} MB with the job processes"
        yield "Replies of 500: " + str(self.server.output.count('"status": 500'))

    def _timed(self, work: str, call: Callable[[], object]) -> object:
        start = time.perf_counter()
        try:
            outcome = call()
        except (httpx2.TransportError, OSError) as error:
            outcome = type(error).__name__
        self.replies[work].append((outcome, time.perf_counter() - start))
        return outcome

    def _ask(self, work: str, path: str, document: object = None) -> None:
        def ask() -> int:
            with self.client.stream("POST" if document else "GET", path, json=document) as reply:
                for _ in reply.iter_raw():
                    pass
                return reply.status_code

        self._timed(work, ask)

    def _any_site(self, analysis: str) -> str:
        return f"/v1/elements/{self.network.name(random.randrange(self.network.sites))}/{analysis}"

    def _live_period(self, state: str = "") -> None:
        """One voice cell in a hundred is out."""

        def post(options: str, content: bytes | str) -> object:
            reply = self.client.post(f"/v1/samples?{options}", content=content)
            is_judged = not reply.is_success or reply.json()["live"] >= self.network.sites
            return reply.status_code if is_judged else "not judged"

        self.network.write_csv(file := io.BytesIO(), hour := next(self.hours), hour + 1, outages=0.01)
        kpis = self.lte.periods(hour, hour + 1).drop("site").write_csv()
        self._timed(_VOICE + state, lambda: post("", file.getvalue()))
        self._timed(_KPIS + state, lambda: post("metric=*", kpis))

    def _archive(self) -> Path:
        """A month of a small collector's files: few bytes, and much work."""
        with zipfile.ZipFile(path := self.folder / "archive", "w", zipfile.ZIP_DEFLATED) as archive:
            for number in range(2880):
                rows = (f"trunk{n},{self.network.zero_s - 900 * (200 + number)},{n}\n" for n in range(20))
                archive.writestr(f"{number}.csv", "element,timestamp,value\n" + "".join(rows))
        return path

    def _csv(self, name: str, first_hour: int, end_hour: int) -> Path:
        with (path := self.folder / name).open("wb") as file:
            self.network.write_csv(file, first_hour, end_hour)
        return path

    def _upload(self, path: Path) -> int:
        return upload(self.server, path, "live=false")

    def _stall(self) -> object:
        with socket.create_connection(("127.0.0.1", self.server.port), timeout=35) as caller:
            caller.sendall(
                b"POST /v1/samples HTTP/1.1\r\nHost: localhost\r\nContent-Length: 999\r\n\r\nelement,"
            )
            return caller.recv(12)[9:].decode()

    def _note_memory(self) -> None:
        total_mb = sum(
            megabytes(pid, "VmRSS") for pid in {self.server.process.pid, *job_processes(self.server)}
        )
        self.peak_with_jobs_mb = max(self.peak_with_jobs_mb, total_mb)


@contextmanager
def _repeating(callers: list[tuple[int, float, Callable[[], object]]]) -> Iterator[None]:
    """So many threads make each call, with a pause of so many seconds between."""
    over = Event()

    def repeat(pause_s: float, call: Callable[[], object]) -> None:
        call()
        while not over.wait(pause_s):
            call()

    with ThreadPoolExecutor(sum(count for count, *_ in callers)) as pool:
        running = [pool.submit(repeat, *caller) for count, *caller in callers for _ in range(count)]
        try:
            yield
        finally:
            over.set()
        for caller in running:
            caller.result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=4300)
    parser.add_argument("--seconds", type=float, default=120, help="of load, apart from the live posts' own")
    parser.add_argument("--database", choices=["postgres", "sqlite"], default="postgres")
    options = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        is_postgres = options.database == "postgres"
        url = stack.enter_context(Postgres()).url if is_postgres else f"sqlite:///{folder}/busyhour.db"
        # The periods are the last day's, sent in minutes. Without a long grace each would count as late.
        server = stack.enter_context(Server(url, no_data_grace="P2D"))
        trial = Trial(server, options.sites, folder)
        with trial.client:
            trial.prepare()
            trial.run(options.seconds)
        print(*trial.report(), sep="\n")


if __name__ == "__main__":
    main()
