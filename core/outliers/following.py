"""One series from its samples to its episodes, as live judging would have taken it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.kpis import Kpi
from busyhour.core.outliers.episodes import LONGEST_FALL_S, Ending, Episode, advance
from busyhour.core.outliers.falls import find_falls
from busyhour.core.outliers.kpis import judge_kpi
from busyhour.core.outliers.methods import VALUES_AT_ONCE, judge, review
from busyhour.core.outliers.settings import Detection, Method
from busyhour.core.outliers.verdicts import ZERO, Kind, Verdicts
from busyhour.core.series import Grid, Series

_SAMPLES_AT_ONCE = 1000


@dataclass(frozen=True, eq=False)
class Findings:
    verdicts: Verdicts
    """On the samples that are not missing."""
    episodes: list[Episode]


def follow(
    series: Series,
    detection: Detection,
    first: int | None = None,
    longest_fall_s: int = LONGEST_FALL_S,
    accepted_s: tuple[int, int] | None = None,
    checkpoint: Callable[[], None] = lambda: None,
) -> Findings:
    """Judge the samples from the column `first` on as if live, or without it all of them in hindsight.

    `accepted_s` is the start of a change that an operator has accepted, and when that was.
    """
    grid, values = series.grid, series.values[None]
    columns = (first or 0) + np.flatnonzero(~np.isnan(series.values[first:]))
    if first is None:
        verdicts = review(series, detection, checkpoint).take(columns)
    else:
        verdicts = judge(grid, values, np.zeros_like(columns), columns, detection, checkpoint=checkpoint)
    if detection.method is not Method.AUTO:
        return Findings(verdicts, advance(None, verdicts, longest_fall_s))

    verdicts, done, normal_from_s = find_falls(verdicts), 0, 0
    acceptance = int(verdicts.time_s.searchsorted(accepted_s[1])) if accepted_s else -1
    episodes: list[Episode] = []
    # Once a change counts as normal, the verdicts after it are out of date, so go on in parts.
    while done < len(columns) or done == acceptance:
        checkpoint()
        ongoing = episodes.pop() if episodes and episodes[-1].is_open else None
        if accepted_s and done == acceptance:
            episodes += [replace(ongoing, is_open=False, ending=Ending.LEARNED)] if ongoing else []
            normal_from_s, acceptance = accepted_s[0], -1
            continue
        part = slice(done, min(done + _SAMPLES_AT_ONCE, acceptance if acceptance > done else len(columns)))
        some, done = columns[part], part.stop
        if normal_from_s and some[0] - grid.index_from(normal_from_s) <= detection.lookback(grid.interval_s):
            again = judge(grid, values, np.zeros_like(some), some, detection, np.array([normal_from_s]))
            verdicts.put(part, find_falls(again))
        for episode in advance(ongoing, verdicts.take(part), longest_fall_s):
            # The estimated onset of a fall may reach back into the episode before.
            episodes.append(
                replace(
                    episode, start_s=max(episode.start_s, episodes[-1].end_s if episodes else episode.start_s)
                )
            )
            if episode.ending is Ending.EXPIRED:
                normal_from_s, done = episode.start_s, int(verdicts.time_s.searchsorted(episode.end_s))
                break
    within = [outage for episode in episodes for outage in _outages_within(episode, verdicts)]
    return Findings(verdicts, sorted(episodes + within, key=lambda episode: episode.start_s))


class Quality(NamedTuple):
    """What a rate, availability or throughput is judged with: its attempts, and the load from 0 to 1."""

    kpi: Kpi
    weights: Floats | None
    loads: Floats | None


def follow_kpi(
    series: Series,
    quality: Quality,
    detection: Detection,
    first: int,
    longest_fall_s: int,
    checkpoint: Callable[[], None],
) -> Findings:
    """Judge the samples from the column `first` on, each on those before it."""
    columns = first + np.flatnonzero(~np.isnan(series.values[first:]))
    weights, loads = (None if values is None else values[None] for values in quality[1:])
    verdicts = judge_kpi(
        series.grid,
        series.values[None],
        0 * columns,
        columns,
        quality.kpi,
        detection,
        weights,
        loads,
        None,
        checkpoint,
    )
    return Findings(verdicts, advance(None, verdicts, longest_fall_s))


def _outages_within(episode: Episode, verdicts: Verdicts) -> list[Episode]:
    """A lasting fall is a dip again after an outage, which must not go unlisted for that."""
    if not episode.is_lasting or episode.kind is Kind.ZERO:
        return []
    during = verdicts.take(slice(*verdicts.time_s.searchsorted([episode.start_s, episode.end_s])))
    outages = advance(None, during.excused(during.kind != ZERO))
    return [replace(outage, is_open=False, ending=Ending.RECOVERED) for outage in outages]


def working_bytes(grid: Grid, judged: int, detection: Detection) -> int:
    """An upper bound on the memory that `follow` takes to judge this many periods of a grid."""
    batch = 120 * min(VALUES_AT_ONCE, judged * detection.days * min(grid.slots_per_day, 24))
    by_time_of_day = (2000 if detection.cluster_days else 400) * grid.slots_per_day
    return batch + by_time_of_day + 120 * grid.size + 700 * judged
