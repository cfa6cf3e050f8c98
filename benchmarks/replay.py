"""Moment matching against real calls, replayed onto channels month by month.

python -m benchmarks.replay calls.csv.gz [--weekdays 6 0 1 2 3]
"""

import argparse
from pathlib import Path

import numpy as np
import polars as pl

from busyhour.core.loss.erlang_b import channels_for, erlang_b
from busyhour.core.loss.intensity import Intensity
from busyhour.core.loss.samples import counted, from_series
from busyhour.core.series import DAY_S, HOUR_S, Calendar
from tests.support.calls import Calls

TARGET, CHANNELS, SHOWN = 0.01, np.arange(6, 19), [6, 8, 10]
WINDOWS = {"07:00 to 24:00": range(7, 24), "10:00 to 11:00": range(10, 11)}


def compared(calls: Calls, hours: range, weekdays: list[int]) -> list[list[float]]:
    """For the match and then for Erlang B: the channels to spare, and the log errors of the losses."""
    chosen = np.isin(calls.start_s % DAY_S // HOUR_S, hours)
    chosen &= np.isin((calls.start_s // DAY_S + 3) % 7, weekdays)
    true = np.array([calls.lost_on(channels)[chosen].mean() for channels in CHANNELS.tolist()])
    needed, shown = CHANNELS[true <= TARGET][0], true[np.isin(CHANNELS, SHOWN)]
    sample = from_series(counted(calls.start_s, Calendar(), 900), hours, weekdays)
    load = Intensity(sample, holding_time_s=calls.duration_s[chosen].mean()).load
    return [
        [load.channels_for(TARGET) - needed, *np.log(load.loss(SHOWN) / shown)],
        [channels_for(load.mean_erlang, TARGET) - needed, *np.log(erlang_b(SHOWN, load.mean_erlang) / shown)],
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("csv", type=Path, help="with the columns start (local time) and duration_s")
    parser.add_argument("--weekdays", type=int, nargs="+", default=[0, 1, 2, 3, 4], help="Monday is 0")
    options = parser.parse_args()
    table = pl.read_csv(options.csv, try_parse_dates=True).sort("start", maintain_order=True)
    months = [
        Calls(rows["start"].dt.epoch("s").to_numpy().astype(float), rows["duration_s"].to_numpy())
        for _, rows in table.group_by(pl.col("start").dt.truncate("1mo"))
    ]
    print(
        "| Hours | Method | Months left short | Mean spare channels | Loss over true, on 6, 8, 10 channels |"
    )
    print("|---" * 5 + "|")
    for name, hours in WINDOWS.items():
        found = np.array([compared(calls, hours, options.weekdays) for calls in months]).transpose(1, 2, 0)
        for method, (spare, *errors) in zip(("Moment matching", "Erlang B"), found, strict=True):
            short = f"{np.sum(spare < 0)} of {spare.size}"
            ratios = ", ".join(f"{np.exp(error.mean()):.2f}" for error in errors)
            print(f"| {name} | {method} | {short} | {spare.mean():.1f} | {ratios} |")


if __name__ == "__main__":
    main()
