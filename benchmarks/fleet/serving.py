"""What the benchmarks ask of a real server."""

import re
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from tests.support.servers import Server


def upload(server: Server, path: Path, options: str) -> int:
    """The status. curl streams the file, where Python would take the server's processor time."""
    command = ["curl", "-sS", "--noproxy", "*", "-X", "POST", "-T", str(path), "-o", "/dev/null"]
    command += ["--max-time", "900", "-w", "%{http_code}", f"{server.url}/v1/samples?{options}"]
    return int(subprocess.run(command, capture_output=True, check=False).stdout)


def refit(server: Server) -> object:
    """How it ended, or the status of its refusal."""
    started = server.client.post("/v1/jobs", json={"kind": "refit"})
    if not started.is_success:
        return started.status_code
    job, deadline = started.json(), time.monotonic() + 1200
    while job["state"] in ("queued", "running") and time.monotonic() < deadline:
        time.sleep(0.25)
        if (reply := server.client.get(f"/v1/jobs/{job['id']}")).is_success:
            job = reply.json()
    return job["state"]


def job_processes(server: Server) -> set[int]:
    children = []
    for task in Path(f"/proc/{server.process.pid}/task").iterdir():
        with suppress(OSError):  # a thread may end at any moment
            children += (task / "children").read_text().split()
    return set(map(int, children))


def megabytes(pid: int, measure: str = "VmHWM") -> float:
    """A process' memory, by default at its peak. 0 for one that has ended."""
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{pid}/status").read_text()
        return int(re.findall(rf"{measure}:\s+(\d+)", status)[0]) * 1024 / 1e6
    return 0
