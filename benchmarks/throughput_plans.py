"""Plans on throughput against what then happens, on synthetic LTE networks.

python -m benchmarks.throughput_plans [--networks 10] [--cells 300] [--seed 200]

Each network gives a server twelve weeks of hours. A cell turns slow if its true speed in the busiest hour of
any of the next 26 weeks is under 5 Mbit/s. The rival rules get the threshold that proves best in hindsight.
"""

import argparse
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from tests.support.servers import Server, until
from tests.throughput.cells import MONDAY_S
from tests.throughput.network import network

TARGET_MBPS = 5
FIELDS = ("element", "status", "remedy", "run_out_chance", "busy_hour_utilization", "horizon_utilization")


def planned(seed: int, cells: int) -> pl.DataFrame:
    lte = network(seed, cells)
    with TemporaryDirectory() as folder, Server(f"sqlite:///{folder}/lte.db") as server:
        client = server.client
        lte.store(client, MONDAY_S, min_throughput_mbps=TARGET_MBPS)
        job = client.post("/v1/jobs", json={"kind": "refit", "metric": "speed"}).raise_for_status().json()
        until(lambda: client.get(f"/v1/jobs/{job['id']}").json()["finished_at"], 900)
        listed = client.get("/v1/capacity?metric=speed&format=csv").raise_for_status().content
    is_slow = lte.busy_speed < TARGET_MBPS
    truth = pl.DataFrame({"element": list(lte.hours), "at_once": is_slow[:, 0], "slow": is_slow.any(axis=1)})
    plans = pl.read_csv(listed, columns=FIELDS, infer_schema_length=None)
    assert len(plans) == cells
    return truth.join(plans, on="element")


def best_threshold(cells: pl.DataFrame, column: str) -> float:
    limits = np.arange(30, 100) / 100
    return float(min(limits, key=lambda limit: ((cells[column] > limit) != cells["slow"]).sum()))


def print_rules(title: str, cells: pl.DataFrame) -> None:
    today, horizon = (best_threshold(cells, f"{when}_utilization") for when in ("busy_hour", "horizon"))
    load, slow = cells["busy_hour_utilization"], cells["slow"]
    by_default = cells["status"].is_in(["short", "running_out"])
    as_many = load.filter(slow).sort(descending=True)[(by_default & slow).sum() - 1]
    thresholds = {
        f"Utilization over {today:.0%} today, which errs least": load > today,
        f"Over {horizon:.0%} in our forecast of the horizon": cells["horizon_utilization"] > horizon,
        f"Over {as_many:.0%} today, which finds as many as the default plan": load >= as_many,
    }
    plans = {
        "The plan, with `assurance` 0.5": cells["run_out_chance"] > 0.5,
        "The plan, by default": by_default,
    }
    print(f"\n| {title}: {slow.sum():,} of {len(cells):,} turn slow | Found | Wrongly | Needless upgrades |")
    print("|---|---|---|---|")
    for name, acts in (thresholds | plans).items():
        buys = cells["remedy"].is_in(["upgrade", "new_site"]) if name in plans else acts
        print(f"| {name} | {(acts & slow).sum()} | {(acts & ~slow).sum()} | {(acts & buys & ~slow).sum()} |")


def print_calibration(cells: pl.DataFrame) -> None:
    print("\n| Chance given | Cells | Mean chance | Turned slow |\n|---|---|---|---|")
    edges = (0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1)
    bins = np.digitize(cells["run_out_chance"], edges[1:-1])
    for number in np.unique(bins):
        part, span = cells.filter(bins == number), f"{edges[number]:.0%} to {edges[number + 1]:.0%}"
        print(f"| {span} | {len(part):,} | {part['run_out_chance'].mean():.0%} | {part['slow'].mean():.0%} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--networks", type=int, default=10)
    parser.add_argument("--cells", type=int, default=300)
    parser.add_argument("--seed", type=int, default=200, help="the first network's")
    options = parser.parse_args()
    cells = pl.concat(planned(options.seed + number, options.cells) for number in range(options.networks))
    print_calibration(cells)
    print_rules("All cells", cells)
    print_rules("Cells that are not slow yet", cells.filter(~pl.col("at_once")))


if __name__ == "__main__":
    main()
