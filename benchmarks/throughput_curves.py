"""The curve on real cells, beside a fixed line and the best utilization threshold.

python -m benchmarks.throughput_curves radio.csv

The file has the columns fleet, element, timestamp, prb (in percent) and throughput_mbps. Each cell whose
busiest hour of the day passes 35% is fitted without its eight busiest hours, and asked about the top three.
"""

import argparse

import numpy as np
import polars as pl

from busyhour.core.throughput.curve import fit_curves

SLOW_MBPS = 10


def held_out(hours: pl.DataFrame) -> dict[str, float] | None:
    usual = hours.group_by("hour").agg(pl.col("load").mean()).sort("load", descending=True)
    seen = hours.join(usual[8:], on="hour", how="semi")
    busy = hours.join(usual[:3], on="hour", how="semi")
    if usual["load"][0] < 0.35 or len(seen) < 40:
        return None
    load, speed, at = seen["load"].to_numpy(), seen["throughput_mbps"].to_numpy(), busy["load"].to_numpy()
    curve, busier = fit_curves(load[None], speed[None]), load >= np.median(load)
    lower, upper = (np.median(bound) for bound in curve.bounds_mbps(at[None], 0.9))
    actual = float(np.median(busy["throughput_mbps"]))
    return {
        "load": np.median(at),
        "actual": actual,
        "covered": lower <= actual <= upper,
        "The curve": np.median(curve.throughput_mbps(at[None])),
        "A line with a fixed floor of 0.1": np.median((speed / (1.1 - load))[busier]) * np.median(1.1 - at),
        "The speed of the busiest hours seen": np.median(speed[load >= np.quantile(load, 0.75)]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("file")
    table = pl.read_csv(parser.parse_args().file, try_parse_dates=True, infer_schema_length=None)
    table = table.filter(pl.col("prb") > 0, pl.col("throughput_mbps") > 0)
    table = table.with_columns(load=pl.col("prb") / 100, hour=pl.col("timestamp").dt.hour())
    for (fleet,), own in table.group_by("fleet", maintain_order=True):
        cells = pl.DataFrame([row for _, hours in own.group_by("element") if (row := held_out(hours))])
        slow = cells["actual"] < SLOW_MBPS
        print(f"\n| {fleet}, {len(cells)} cells | Log error | Bias | Misjudged |\n|---|---|---|---|")
        for method in cells.columns[3:]:
            errors, wrong = (cells[method] / cells["actual"]).log(), (cells[method] < SLOW_MBPS) != slow
            print(f"| {method} | {errors.abs().mean():.2f} | {errors.median():+.2f} | {wrong.sum()} |")
        fewest = min(((cells["load"] > limit / 100) != slow).sum() for limit in range(30, 100, 5))
        print(f"| The best utilization threshold | | | {fewest} |")
        print(f"\nThe 90% bounds hold {cells['covered'].mean():.0%}.")


if __name__ == "__main__":
    main()
