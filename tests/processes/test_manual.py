"""The README's and the walk-through's requests work as printed, and give the replies printed below them."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from tests.support.needs import program
from tests.support.servers import Server, until

ROOT = Path(__file__).parents[2]
REQUESTS = re.compile(r"```sh\n(curl .*?)```(?:\s*```(json)\n(.*?)```)?", re.DOTALL)


def assert_shown(printed, reply):
    """A page leaves fields and the ends of lists out, and rounds numbers."""
    if isinstance(printed, dict):
        for name in printed:
            assert_shown(printed[name], reply[name])
    elif isinstance(printed, list):
        for pair in zip(printed, reply[: len(printed) or None], strict=True):
            assert_shown(*pair)
    else:
        assert reply == (pytest.approx(printed, rel=0.02) if isinstance(printed, float) else printed)


def is_idle(server):
    return all(job["finished_at"] for job in server.client.get("/v1/jobs").json()["items"])


def test_the_requests_of_the_manual(tmp_path):
    program("curl")
    pages = [(ROOT / page).read_text() for page in ("README.md", "docs/walk-through.md")]
    assert all(map(REQUESTS.search, pages))
    with Server(f"sqlite:///{tmp_path}/busyhour.db", "--demo") as server:
        for commands, kind, printed in REQUESTS.findall("".join(pages)):
            until(lambda: is_idle(server))
            script = commands.replace("localhost:8000", server.url).replace("curl ", "curl --noproxy '*' ")
            if not kind:
                script = script.replace("curl ", "curl --fail-with-body ")
            done = subprocess.run(["sh", "-ec", script], cwd=ROOT, capture_output=True, text=True, timeout=60)
            assert done.returncode == 0, (commands, done.stdout)
            if kind:
                assert_shown(json.loads(printed), json.loads(done.stdout))
