"""The last release, run beside today's code as a peer. It needs the project's git history."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.servers import Server

COMMIT = "c7b346f"


@contextmanager
def released_code() -> Iterator[Path]:
    """A folder that makes `import busyhour` find the release, when it is put on PYTHONPATH."""
    root = Path(__file__).parents[1]
    packed = subprocess.run(["git", "archive", COMMIT], cwd=root, capture_output=True, check=True).stdout
    with TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x"], cwd=folder, input=packed, check=True)
        yield Path(folder, ".typing")


@contextmanager
def released_server(database_url: str, **settings: object) -> Iterator[Server]:
    """It needs a database of its own, as it refuses today's schema."""
    with released_code() as path, Server(database_url, python_path=path, **settings) as server:
        yield server
