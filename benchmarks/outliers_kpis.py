"""The rules for declared KPIs on real cells: faults planted and found, and episodes raised without any.

The CSV has a row for each element and hourly timestamp, with the columns `attempts`, `success`, `drops`,
`availability` and `prb` (the last four in percent) and `throughput_mbps`. A column `fleet` parts networks.
"""

import sys
from collections.abc import Callable

import numpy as np
import polars as pl

from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.kpis import Kpi, KpiKind
from busyhour.core.outliers import Detection, judge_kpi
from busyhour.core.series import HOUR_S, Calendar, Grid

_KPIS = {
    "success": Kpi(KpiKind.SUCCESS_RATE, "%", "attempts"),
    "drops": Kpi(KpiKind.FAILURE_RATE, "%", "attempts"),
    "availability": Kpi(KpiKind.AVAILABILITY, "%"),
    "throughput_mbps": Kpi(KpiKind.THROUGHPUT, "Mbit/s"),
}
_FAULTS: list[tuple[str, str, Callable[[Floats], Floats | float]]] = [
    ("Set-up success 96%", "success", lambda _: 96),
    ("Drop rate 4%", "drops", lambda _: 4),
    ("Availability 85%", "availability", lambda _: 85),
    ("Throughput at a quarter", "throughput_mbps", lambda values: values / 4),
]
_HISTORY_HOURS, _FAULT_HOURS = 72, 3


class Network:
    def __init__(self, table: pl.DataFrame) -> None:
        times_s = table["timestamp"].dt.epoch("s").to_numpy()
        names, rows = np.unique(table["element"].to_numpy(), return_inverse=True)
        columns = (times_s - times_s.min()) // HOUR_S
        self.grid, self.metrics = Grid(int(times_s.min()), HOUR_S, int(columns.max()) + 1, Calendar()), {}
        for metric in (*_KPIS, "attempts", "prb"):
            self.metrics[metric] = np.full((len(names), self.grid.size), np.nan)
            self.metrics[metric][rows, columns] = table[metric].cast(pl.Float64).to_numpy()

    def flagged(self, metric: str, values: Floats, hours: Ints) -> Bools:
        """[cell, hour]"""
        rows, columns = np.repeat(np.arange(len(values)), len(hours)), np.tile(hours, len(values))
        others = self.metrics["attempts"], self.metrics["prb"] / 100
        verdicts = judge_kpi(self.grid, values, rows, columns, _KPIS[metric], Detection(), *others)
        return verdicts.flagged.reshape(len(values), -1)

    def others_a_week(self, metric: str) -> float:
        values = self.metrics[metric]
        flagged = self.flagged(metric, values, np.arange(_HISTORY_HOURS - 1, self.grid.size))
        return float((flagged[:, 1:] > flagged[:, :-1]).mean() * 168)

    def found(self, metric: str, fault: Callable[[Floats], Floats | float]) -> Floats:
        """The shares found in their first hour and in any, of faults at 09:00, 13:00 and 17:00."""
        firsts, found = np.arange(_HISTORY_HOURS, self.grid.size - _FAULT_HOURS), []
        for first in firsts[np.isin(self.grid.slot_of_day[firsts], (9, 13, 17))]:
            values, hours = self.metrics[metric].copy(), first + np.arange(_FAULT_HOURS)
            has_samples = np.isfinite(values[:, hours]).all(axis=1)
            values[:, hours] = fault(values[:, hours])
            found.append(np.logical_or.accumulate(self.flagged(metric, values, hours)[has_samples], axis=1))
        shares: Floats = np.vstack(found).mean(axis=0)[[0, -1]]
        return shares


def main(path: str) -> None:
    table = pl.read_csv(path, try_parse_dates=True, infer_schema_length=None)
    print("| Network | Fault | In its first hour | Within three | Other episodes a cell and week |")
    print("|---" * 5 + "|")
    for (name,), rows in table.group_by(pl.coalesce("^fleet$", pl.lit("all")), maintain_order=True):
        network = Network(rows)
        for title, metric, fault in _FAULTS:
            first, within = network.found(metric, fault)
            print(f"| {name} | {title} | {first:.0%} | {within:.0%} | {network.others_a_week(metric):.2f} |")


if __name__ == "__main__":
    main(sys.argv[1])
