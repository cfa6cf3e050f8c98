"""Capacity advice against synthetic cells that are simulated call by call.

The planner sees twelve weeks of hourly carried traffic. The truth comes from the load that made the calls.
"""

import sys

import numpy as np

from busyhour.core.series import DAY_S, HOUR_S
from tests.capacity.simulated import CONGESTED, FUTURE_HOURS, NEAR_LIMIT, PAST_HOURS, run_out_side, trials
from tests.growth.synthetic import MONDAY_S

KINDS = {
    "Steady growth": (0.0, 0.0),
    "Days vary 8%": (0.08, 0.0),
    "And the level walks 0.5% a day": (0.08, 0.005),
    "Or 1% a day": (0.08, 0.01),
}


def _print_advice(count: int) -> None:
    print("| Congested cells | Advice for | Too few | 0 to 2 spare | More spare | Mean spare |")
    print("|---" * 6 + "|")
    for name, kind in KINDS.items():
        spare = np.array(
            [
                found.required_by_horizon[[0, -1]] - (cell.needed(168), cell.needed(FUTURE_HOURS))
                for cell, found in trials(count, CONGESTED, *kind)
            ]
        )
        for span, column in zip(("the coming week", "26 weeks"), spare.T, strict=True):
            shares = (np.mean(chosen) for chosen in (column < 0, (column >= 0) & (column <= 2), column > 2))
            print(f"| {name} | {span} |", *(f"{share:.0%} |" for share in shares), f"{column.mean():.1f} |")


def _print_run_out(count: int) -> None:
    print("| Cells near their limit | Ran out earlier | Within the 90% bounds | Later | Median error, days |")
    print("|---" * 5 + "|")
    end = (MONDAY_S + HOUR_S * (PAST_HOURS + FUTURE_HOURS)) / DAY_S
    for name, kind in KINDS.items():
        done = list(trials(count, NEAR_LIMIT, *kind))
        sides = np.array([run_out_side(*trial) for trial in done])
        errors = [min(cell.run_out_s() / DAY_S, end) - (found.dates.likely or end) for cell, found in done]
        shares = (f"{np.mean(sides == side):.0%} |" for side in (-1, 0, 1))
        print(f"| {name} |", *shares, f"{np.median(np.abs(errors)):.0f} |")


def main(count: int = 60) -> None:
    _print_advice(count)
    print()
    _print_run_out(count)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
