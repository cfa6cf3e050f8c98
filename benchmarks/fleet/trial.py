"""One network in one database, from its first upload to its forecasts."""

import io
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from benchmarks.fleet.bare import BarePostgres, BareSqlite, seconds
from benchmarks.fleet.load import under_load
from benchmarks.fleet.network import LIVE_HOURS, SHARED_SETTINGS, Network
from benchmarks.fleet.serving import job_processes, megabytes, upload
from tests.support.servers import Server

Row = tuple[str, str]
_FORECASTS = "/v1/elements/bts%05d/forecast"
_FIRST_PAGE = ["incidents?state=raised&order=worst&limit=20"]
_OTHER_PAGES = [
    "capacity?orders_only=true&limit=25",
    "tree?limit=50",
    "tree?parent=network",
    "elements?search=none",
]


def beside(ours_s: float, peer_s: float | None) -> str:
    if peer_s is None:
        return f"{ours_s:.3g} s"
    ratio = f"{peer_s / ours_s:.1f} times faster" if ours_s < peer_s else f"{ours_s / peer_s:.1f} times"
    return f"{ours_s:.3g} s beside {peer_s:.3g} s: {ratio}"


@dataclass
class Trial:
    network: Network
    bare: BarePostgres | BareSqlite
    folder: Path
    with_peers: bool
    """Whether to build the table with a row for each sample."""
    hours: int
    """Of history."""
    _hours: Iterator[int] = field(default_factory=lambda: iter(range(LIVE_HOURS)))
    _peaks_mb: dict[str, float] = field(default_factory=dict)

    def run(self) -> Iterator[Row]:
        with Server(self.bare.url) as server:
            yield "The CSV, through HTTP", beside(*self._upload(server, -self.hours, self.with_peers))
            yield "Bytes a sample", f"{self.bare.stored_bytes() / (self.network.sites * self.hours):.1f}"
            yield "The inventory", f"{seconds(lambda: self._take_inventory(server)):.3g} s"
            self.bare.settle()
            self._note_memory(server)
        with Server(self.bare.url) as server:
            yield "One period, the first after a restart", beside(*self._periods(server, 1))
            yield "One period", beside(*self._periods(server, 5))
            for group, name in (("bsc00", "a controller"), ("network", "the whole network")):
                yield f"The forecast of {name}", self._group_forecast(server, group)
            yield "Refit", beside(seconds(lambda: self._refit(server)), self.bare.read_s())
            yield "The slowest request of the console's first page", self._slowest(server, _FIRST_PAGE)
            yield "The same, of its other pages", self._slowest(server, _OTHER_PAGES)
            yield from self._forecasts(server)
            if self.with_peers:
                self._upload(server, -2 * self.hours, with_peer=False)
                yield "One period, with twice the history", beside(*self._periods(server, 5))
            self._note_memory(server)
        yield "Peak memory", ", ".join(f"{who} {mb:.0f} MB" for who, mb in sorted(self._peaks_mb.items()))

    def _upload(self, server: Server, first: int, with_peer: bool) -> tuple[float, float | None]:
        path = self.folder / "fleet.csv"
        with path.open("wb") as file:
            self.network.write_csv(file, first, first + self.hours)
        subprocess.run(["sync"], check=True)
        start_s = time.perf_counter()
        assert upload(server, path, "live=false") == 200
        ours_s = time.perf_counter() - start_s
        self.bare.settle()
        peer_s = self.bare.load_s(path) if with_peer else None
        path.unlink()
        return ours_s, peer_s

    def _periods(self, server: Server, count: int) -> tuple[float, float | None]:
        """Medians. In each period one site in a hundred is out."""
        ours_s, peers_s = [], []
        for _, hour in zip(range(count), self._hours, strict=False):
            self.network.write_csv(file := io.BytesIO(), hour, hour + 1, outages=0.01)
            start = time.perf_counter()
            reply = server.client.post("/v1/samples", content=file.getvalue()).raise_for_status().json()
            ours_s.append(time.perf_counter() - start)
            assert (reply["live"], reply["warming_up"]) == (self.network.sites, 0), reply
            if self.with_peers:
                peers_s.append(self.bare.upsert_s(file.getvalue()))
        return median(ours_s), median(peers_s) if peers_s else None

    def _refit(self, server: Server, meanwhile: Callable[[], object] | None = None) -> None:
        job = server.client.post("/v1/jobs", json={"kind": "refit"}).json()
        while job["state"] in ("queued", "running"):
            time.sleep(0.25)
            job = server.client.get(f"/v1/jobs/{job['id']}").json()
            self._note_memory(server)
            if meanwhile and job["done"]:
                meanwhile()
                server.client.post(f"/v1/jobs/{job['id']}/cancel").raise_for_status()
                return
        assert (job["state"], job["failed"]) == ("succeeded", 0), job
        assert sum(server.client.get("/v1/capacity").json()["counts"].values()) == self.network.sites

    def _take_inventory(self, server: Server) -> None:
        server.client.put("/v1/elements/network", json=SHARED_SETTINGS).raise_for_status()
        server.client.post("/v1/inventory", content=self.network.inventory()).raise_for_status()

    def _group_forecast(self, server: Server, group: str) -> str:
        reply = server.client.get(f"/v1/elements/{group}/forecast").raise_for_status()
        is_cut = any(warning["code"] == "history_cut" for warning in reply.json()["warnings"])
        return f"{reply.elapsed.total_seconds():.2g} s" + (", from its latest weeks" if is_cut else "")

    def _slowest(self, server: Server, paths: list[str]) -> str:
        replies = [server.client.get(f"/v1/{path}").raise_for_status() for path in paths]
        return f"{1000 * max(reply.elapsed for reply in replies).total_seconds():.0f} ms"

    def _forecasts(self, server: Server) -> Iterator[Row]:
        health = under_load(server.url, "/healthz")
        first = under_load(server.url, _FORECASTS, self.network.sites, duration_s=3)
        again, busy = under_load(server.url, _FORECASTS, 100), []
        self._refit(server, lambda: busy.append(under_load(server.url, _FORECASTS, 100, duration_s=3)))
        yield "`/healthz`", str(health)
        yield "A stored forecast", f"{again}: {again.per_second / health.per_second:.2f} of `/healthz`"
        yield "The same, during a refit", str(busy[0])
        yield (
            "The first from each model",
            f"{first}: {first.per_second / health.per_second:.2f} of `/healthz`",
        )

    def _note_memory(self, server: Server) -> None:
        for who, pid in [("server", server.process.pid), *(("job", pid) for pid in job_processes(server))]:
            self._peaks_mb[who] = max(self._peaks_mb.get(who, 0), megabytes(pid))
