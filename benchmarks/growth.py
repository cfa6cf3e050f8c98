"""The model of growth on real fleets, beside no growth, and on synthetic cells whose future is known.

python -m benchmarks.growth real fleets.csv [--leave-out 60]
python -m benchmarks.growth synthetic [--cells 200] [--history-weeks 20]

The CSV has the columns fleet, element, parent, timestamp and value, with a row for each day. From eight weeks
of history, and then every sixth week, each cell is forecast up to 13 weeks ahead, and given the chance of
passing a limit 5% to 40% above its busiest weekday. With --leave-out, so many sets of constants are drawn at
random; each fleet is then scored with the set that does best on the other fleets.
"""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from busyhour.api.growth.pools import MOST_CELLS
from busyhour.core import robust
from busyhour.core.arrays import Floats, Ints
from busyhour.core.forecasting.auto import AutoModel, fit_auto
from busyhour.core.forecasting.auto.prediction import predict
from busyhour.core.growth import Outlook, Prior, fit_growth, prior_from, weekly_levels
from busyhour.core.growth.tuning import TUNING
from busyhour.core.series import DAY_S, Grid, Series
from tests.growth.synthetic import KINDS, outcomes

MARGINS = np.array([1.05, 1.1, 1.2, 1.4])
CHOICES: dict[str, tuple[float, ...]] = {
    "odd_sigmas": (3, 4, 5, 7),
    "lag_weeks": (4, 6, 8, 12),
    "usual_drift": (0, 0.002, 0.003, 0.005),
    "fleet_drift_sigma": (0.003, 0.004, 0.006, 0.009),
    "cell_drift_sigma": (0.001, 0.002, 0.003, 0.005),
    "clear_sigmas": (2, 3, 4),
    "drift_per_week_seen": (0.001, 0.0015, 0.003),
    "usual_step": (0.015, 0.025, 0.04),
    "usual_step_weeks": (4, 8, 16),
    "lasting_share": (0.2, 0.35, 0.6),
    "lasting_share_weeks": (13, 26, 52),
    "swing_steps": (0, 2, 4),
}


@dataclass(frozen=True)
class Fold:
    """Arrays have a row for each cell and a column for each day."""

    grid: Grid
    past: Floats
    future: Floats
    pools: list[Ints]
    models: list[AutoModel]


def folds_of(rows: pl.DataFrame) -> Iterator[Fold]:
    days, (names, cells) = (
        rows["timestamp"].dt.epoch("d").to_numpy(),
        np.unique(rows["element"], return_inverse=True),
    )
    table, parents = np.full((names.size, np.ptp(days) + 1), np.nan), np.zeros(names.size, np.int64)
    table[cells, days - days.min()] = rows["value"].to_numpy()
    parents[cells] = np.unique(rows["parent"].fill_null(""), return_inverse=True)[1]
    weeks = table.shape[1] // 7
    for week in range(8, weeks - 4, 6):
        past, future = table[:, : 7 * week], table[:, 7 * week : 7 * min(week + 13, weeks)]
        whole = np.all([(part[:, -28:] > 0).mean(axis=1) > 0.8 for part in (past, future)], axis=0) & (
            past[:, -1] >= 0
        )
        grid, own = Grid(int(days.min()) * DAY_S, DAY_S, 7 * week), parents[whole]
        groups = (np.flatnonzero(own == parent) for parent in np.unique(own))
        pools = [pool for group in groups for pool in np.array_split(group, -(-group.size // MOST_CELLS))]
        if pools:
            yield Fold(
                grid, past[whole], future[whole], pools, [fit_auto(Series(grid, row)) for row in past[whole]]
            )


def trials(fold: Fold) -> Floats:
    """For each cell: its error, that of no growth, the 80% band's cover, the chance, and if it ran out."""
    usual = Prior(TUNING.usual_drift, TUNING.fleet_drift_sigma**2 + TUNING.cell_drift_sigma**2)
    levels, growths = weekly_levels(fold.past, fold.grid), {}
    for pool in fold.pools:
        own = [levels[cell] for cell in pool]
        growths.update(zip(pool.tolist(), fit_growth(own, prior_from(own, usual)), strict=True))
    cells, weeks, end = (
        np.arange(len(levels)),
        fold.future.shape[1] // 7,
        fold.grid.size + fold.future.shape[1],
    )
    forecast = predict(
        [fold.models[cell].with_growth(growths[cell]) for cell in cells], fold.grid.part(end - 28, end)
    )
    actual, (lower, upper) = fold.future[:, -28:], forecast.interval(0.8)
    errors = [
        np.abs(np.log(robust.mean(days, 1) / robust.mean(actual, 1)))
        for days in (forecast.median, fold.past[:, -28:])
    ]
    held = ((lower <= actual) & (actual <= upper) & (actual > 0)).sum(axis=1) / (actual > 0).sum(axis=1)

    past, future = (days.reshape(cells.size, -1, 7) for days in (fold.past, fold.future))
    busiest = np.nan_to_num(robust.mean(past[:, -12:], 1)).argmax(axis=1)
    limits = robust.median(past[cells, -4:, busiest], 1) * MARGINS[cells % MARGINS.size]
    ran_out = (
        np.median(sliding_window_view(future[cells, :, busiest], 3, axis=1), axis=2) > limits[:, None]
    ).any(axis=1)
    peaks = (growths[cell].scaled(fold.models[cell].usual_week().max()) for cell in cells)
    outlook = Outlook.stack([peak.outlook(fold.grid.end_s + 3 * DAY_S, weeks) for peak in peaks])
    return np.column_stack([*errors, held, outlook.chance_above(limits[:, None])[:, -1], ran_out])


def scores(folds: list[Fold]) -> tuple[float, ...]:
    """The error over no growth's, the cover, the Brier score, and the cells given under 10% that ran out."""
    error, still, held, chance, ran_out = np.vstack([trials(fold) for fold in folds]).T
    unlikely = ran_out[chance < 0.1]
    return (
        error.mean() / still.mean(),
        held.mean(),
        np.mean((chance - ran_out) ** 2),
        unlikely.sum(),
        unlikely.size,
    )


@contextmanager
def constants(chosen: dict[str, float]) -> Iterator[None]:
    before = asdict(TUNING)
    vars(TUNING).update(chosen)
    yield
    vars(TUNING).update(before)


def print_scores(title: str, found: dict[str, tuple[float, ...]]) -> None:
    print(
        f"| {title} | Error over no growth's | 80% band holds | Brier score | Given under 10%, and ran out |"
    )
    print("|---" * 5 + "|")
    for name, (error, held, brier, ran_out, unlikely) in found.items():
        print(f"| {name} | {error:.2f} | {held:.0%} | {brier:.3f} | {ran_out:.0f} of {unlikely:.0f} |")


def real(path: Path, draws: int) -> None:
    table = pl.read_csv(
        path,
        schema_overrides={"element": pl.String, "parent": pl.String, "value": pl.Float64},
        try_parse_dates=True,
    )
    fleets = {
        str(name): list(folds_of(rows))
        for (name,), rows in table.sort("fleet").group_by("fleet", maintain_order=True)
    }
    fleets = {name: folds for name, folds in fleets.items() if folds}
    print_scores("The constants in use", {name: scores(folds) for name, folds in fleets.items()})
    random, tried = np.random.default_rng(0), []
    for _ in range(draws):
        with constants({name: values[random.integers(len(values))] for name, values in CHOICES.items()}):
            tried.append([scores(folds) for folds in fleets.values()])
    if tried:
        print_scores("The median draw", dict(zip(fleets, map(tuple, np.median(tried, axis=0)), strict=True)))
        error, held, brier = np.array(tried).T[:3]
        losses = np.log(error) + np.log(brier) + np.abs(held - 0.8)
        best = (losses.sum(axis=0) - losses).argmin(axis=1)
        print_scores(
            "Chosen on the other fleets", {name: tried[best[at]][at] for at, name in enumerate(fleets)}
        )


def synthetic(cells: int, history_weeks: int) -> None:
    print(
        "| Cells | Left short, alone | Over-build | In a pool | Over-build | Mean chance | Ran out |\n"
        + "|---" * 7
        + "|"
    )
    for name, kind in KINDS.items():
        row, chosen = [name], kind if kind.season else replace(kind, past_weeks=history_weeks)
        for pooled in (False, True):
            chance, advised, needed, installed = outcomes(chosen, cells, pooled=pooled, seed=1)
            row += [f"{np.mean(advised < needed):.0%}", f"{np.mean(advised / needed) - 1:.0%}"]
        print("|", " | ".join([*row, f"{chance.mean():.0%}", f"{np.mean(needed > installed):.0%}"]), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", choices=("real", "synthetic"))
    parser.add_argument("csv", type=Path, nargs="?")
    parser.add_argument("--leave-out", type=int, default=0, help="sets of constants to draw")
    parser.add_argument("--cells", type=int, default=200)
    parser.add_argument("--history-weeks", type=int, default=20)
    options = parser.parse_args()
    if options.data == "synthetic":
        synthetic(options.cells, options.history_weeks)
    elif options.csv is None:
        parser.error("real needs a CSV")
    else:
        real(options.csv, options.leave_out)


if __name__ == "__main__":
    main()
