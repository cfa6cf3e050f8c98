"""Sixteen clients at once, by wrk."""

import re
import subprocess
import tempfile
from typing import NamedTuple

_SCRIPT = """
local n = 0
request = function()
    n = n + 1
    return wrk.format("GET", string.format("{path}", n % {sites}))
end
done = function(summary, latency)
    local errors = summary.errors
    print(string.format("RESULT %f %f %d", summary.requests / summary.duration * 1e6,
        latency:percentile(99) / 1000, errors.status + errors.timeout))
end
"""


class Load(NamedTuple):
    per_second: float
    p99_ms: float

    def __str__(self) -> str:
        return f"{self.per_second:,.0f}/s, p99 {self.p99_ms:.0f} ms"


def under_load(url: str, path: str, sites: int = 1, duration_s: int = 5) -> Load:
    """A `%05d` in the path counts through the sites."""
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as script:
        script.write(_SCRIPT.format(path=path, sites=sites))
        script.flush()
        command = ["wrk", "-t1", "-c16", f"-d{duration_s}s", "--timeout=30s", "-s", script.name, url]
        output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    per_second, p99_ms, failures = re.findall(r"RESULT (\S+) (\S+) (\d+)", output)[0]
    if int(failures):
        raise RuntimeError(f"{failures} requests for {path} failed")
    return Load(float(per_second), float(p99_ms))
