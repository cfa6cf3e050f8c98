"""`auto`, the two published rules and MSTL's band on traffic with planted faults, all judging as if live.

Given a file of hourly traffic, it compares them on that. Without one, it uses synthetic sites.
"""

import argparse
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.forecast_peers import read_series
from benchmarks.outliers_faults import HEADINGS, Score, first_judged, plant
from busyhour.core.outliers import Detection, Findings, Method, Verdicts, advance, follow
from busyhour.core.outliers.verdicts import kinds
from busyhour.core.series import DAY_S, HOUR_S, Grid, Series, format_span
from tests.outliers.traffic import SITES, WEEK, grid_of

Detector = Callable[[Series], Findings]


def ours(detection: Detection, series: Series) -> Findings:
    return follow(series, detection, first_judged(series))


def mstl(series: Series) -> Findings:
    """The 99% band of a week's forecast from the five weeks before, as `auto` sees."""
    from statsforecast.models import MSTL

    values, first, bands = series.values, first_judged(series), []
    for origin in range(first, len(values), WEEK):
        weeks = np.ma.masked_invalid(values[max(origin - 5 * WEEK, 0) : origin].reshape(-1, WEEK))
        history = np.where(weeks.mask, np.ma.median(weeks, axis=0).filled(0), weeks.data).ravel()
        forecast = MSTL([24, WEEK]).forecast(history, WEEK, level=[99])
        bands.append([forecast[name] for name in ("mean", "lo-99", "hi-99")])
    times_s = series.grid.times_s[first:]
    found = Verdicts.undecided(times_s, times_s + HOUR_S, values[first:])
    found.expected[:], found.lower[:], found.upper[:] = np.hstack(bands)[:, : len(found)]
    found.kind[:] = kinds(found.value, found.lower, found.upper)
    return Findings(found, advance(None, found))


OURS: dict[str, Detector] = {f"`{method}`": partial(ours, Detection(method)) for method in Method}
AUTO = OURS["`auto`"]


def _row(name: str, detector: Detector, network: Iterable[Series], placements: int = 1) -> None:
    score, spent_s, judged = Score(), 0.0, 0
    for number, sound in enumerate(network):
        for placement in range(placements):
            series, faults = plant(sound, np.random.default_rng([number, placement]))
            began_s = time.process_time()
            found = detector(series)
            spent_s, judged = spent_s + time.process_time() - began_s, judged + len(found.verdicts)
            score.add(series, faults, found.episodes)
    print("|", " | ".join([name, *score.cells(), f"{spent_s / judged * 1e6:.0f}"]), "|", flush=True)


def _heading(name: str) -> None:
    print("\n|", " | ".join([name, *HEADINGS, "µs a sample"]), "|\n" + "|---" * (len(HEADINGS) + 2) + "|")


def on_file(path: Path, detectors: dict[str, Detector]) -> None:
    """On the first 30 weeks of each element."""
    network = {name: s.part(0, min(s.grid.size, 30 * WEEK)) for name, s in read_series(path).items()}
    _heading("Method")
    for name, detector in detectors.items():
        _row(name, detector, network.values())
    _heading("`auto`, three placements")
    for name, series in network.items():
        _row(name, AUTO, [series], placements=3)


def _sites(names: Iterable[str], count: int, grid: Grid) -> list[Series]:
    return [Series(grid, SITES[name](grid, np.random.default_rng(n))) for name in names for n in range(count)]


def on_synthetic(detectors: dict[str, Detector]) -> None:
    _heading("Method")
    for name, detector in detectors.items():
        _row(name, detector, _sites(SITES, 2, grid_of(16)))
    _heading("`auto`, by site")
    for name in SITES:
        _row(name, AUTO, _sites([name], 3, grid_of(24)))
    _heading("`auto`, by interval")
    for interval_s, count, weeks in ((60, 1, 6), (300, 1, 9), (900, 2, 12), (DAY_S, 10, 52)):
        _row(format_span(interval_s), AUTO, _sites(SITES, count, grid_of(weeks, interval_s)))
    _heading("`auto`, by sensitivity")
    for sensitivity in (0.7, 1, 1.5, 2):
        detector = partial(ours, Detection(sensitivity=sensitivity))
        _row(str(sensitivity), detector, _sites(SITES, 2, grid_of(24)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("traffic", nargs="?", type=Path, help="a CSV of element, timestamp and value")
    parser.add_argument("--mstl", action="store_true", help="needs statsforecast, and takes minutes")
    arguments = parser.parse_args()
    detectors = OURS | ({"MSTL, 99% band": mstl} if arguments.mstl else {})
    if arguments.traffic:
        on_file(arguments.traffic, detectors)
    else:
        on_synthetic(detectors)


if __name__ == "__main__":
    main()
