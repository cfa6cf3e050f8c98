"""A fleet refit with capacity figures, beside the last release's in the same run.

python -m benchmarks.planning [--sites 1000]

Each version gets a fresh SQLite store with the synthetic fleet of `benchmarks.fleet`, and runs the job's
shards in one process, whose CPU time includes the database's.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.fleet.network import HOURS, Network
from benchmarks.release import released_code

_CHANNELS = (14, 22, 30, 45, 60, 92)
# It runs under both versions, so it uses nothing but what they share.
_TRIAL = """
import json, sys, time
from fastapi.testclient import TestClient
from busyhour.api.app import create_app
from busyhour.api.context import Context
from busyhour.api.jobs.shards import run_shard
from busyhour.api.settings import Settings
from busyhour.db import schema

url, samples, settings = sys.argv[1], open(sys.argv[2], "rb").read(), json.load(open(sys.argv[3]))
context = Context.of(Settings(database_url=url))
schema.migrate(context.database)
client = TestClient(create_app(context), base_url="http://localhost")
client.post("/v1/samples?live=false", content=samples).raise_for_status()
for name, values in settings.items():
    client.put(f"/v1/elements/{name}", json=values).raise_for_status()
print(flush=True)
started, job = time.process_time(), client.post("/v1/jobs", json={"kind": "refit"}).json()
while sys.stdin.readline() and run_shard(context):
    print(flush=True)
cpu_s = time.process_time() - started
assert sum(client.get("/v1/capacity").json()["counts"].values()) == job["total"]
print(cpu_s, flush=True)
"""


def settings(sites: int, in_tree: bool) -> dict[str, dict[str, object]]:
    """In a tree, 50 cells share a parent."""
    return {
        Network.name(site): {
            "timezone": "Europe/Vienna",
            "holidays": {"country": "AT"},
            "unit": "carried_erlang",
            "channels": _CHANNELS[site % len(_CHANNELS)],
            "holding_time_s": 90 + site / sites,
            **({"parent": f"group{site // 50}"} if in_tree else {}),
        }
        for site in range(sites)
    }


def trial(folder: Path, name: str, sites: int, code: Path | None, in_tree: bool) -> subprocess.Popen[str]:
    """It prints an empty line when ready, runs a shard for each line that it reads, and prints its time."""
    (folder / f"{name}.json").write_text(json.dumps(settings(sites, in_tree)))
    return subprocess.Popen(
        [sys.executable, "-c", _TRIAL, f"sqlite:///{name}.db", "fleet.csv", f"{name}.json"],
        cwd=folder,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"} | ({"PYTHONPATH": str(code)} if code else {}),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def in_turns(trials: dict[str, subprocess.Popen[str]]) -> dict[str, float]:
    """The CPU seconds of each. Taking turns, they all meet the same load on the machine."""
    times_s: dict[str, float] = {}
    for process in trials.values():
        process.stdout.readline()
    while running := [title for title in trials if title not in times_s]:
        for title in running:
            print(file=trials[title].stdin, flush=True)
            if (line := trials[title].stdout.readline()) != "\n":
                times_s[title] = float(line)
                trials[title].communicate()
    return {title: times_s[title] for title in trials}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sites", type=int, default=1000)
    options = parser.parse_args()
    with TemporaryDirectory() as name, released_code() as release:
        folder = Path(name)
        with (folder / "fleet.csv").open("wb") as file:
            Network(options.sites).write_csv(file, -HOURS, 0)
        runs = {
            "The last release": (release, False),
            "Today": (None, False),
            "Today, in a tree": (None, True),
        }
        times_s = in_turns(
            {
                title: trial(folder, f"store{n}", options.sites, *run)
                for n, (title, run) in enumerate(runs.items())
            }
        )
    print(f"| A refit of {options.sites:,} sites | CPU seconds | Over its time |\n|---|---|---|")
    for title, cpu_s in times_s.items():
        print(f"| {title} | {cpu_s:.1f} | {cpu_s / times_s['The last release']:.2f} |")


if __name__ == "__main__":
    main()
