"""Leaving out the samples that show a fault of the cell or of its counter, and not demand."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from busyhour.core.arrays import Bools
from busyhour.core.errors import Caveat
from busyhour.core.forecasting import outages_and_glitches
from busyhour.core.kpis.units import is_share
from busyhour.core.series import CARRIED_ERLANG, OFFERED_ERLANG, Series, format_span

_EVEN_GAPS, _EVEN_GAPS_AT_THE_END = 8, 2
"""So many equal gaps in a row show a longer interval, and not samples lost by chance."""


def without_faults(series: Series) -> Series:
    """Each kind of fault that is found gets a warning."""
    for faulty, caveat in _faults(series):
        values = np.where(faulty, np.nan, series.values)
        series = Series(series.grid, values, series.unit, (*series.warnings, caveat))
    return series


def _faults(series: Series) -> Iterator[tuple[Bools, Caveat]]:
    grid = series.grid
    if (coarse := _coarse_samples(series)) is not None:
        are_means = series.unit in (CARRIED_ERLANG, OFFERED_ERLANG) or is_share(series.unit)
        first, second = np.flatnonzero(coarse)[:2].tolist()
        message = (
            f"from {grid.calendar.format_one(grid.time_s(first))}, {coarse.sum():,} samples come every "
            f"{format_span((second - first) * grid.interval_s)} in a series of {format_span(grid.interval_s)}"
            f"{'' if are_means else '; they may count the longer period, so they are left out'}; "
            "send the series' own interval, or use another metric"
        )
        coarse &= not are_means
        yield coarse, Caveat("interval_changed", message)
        series = replace(series, values=np.where(coarse, np.nan, series.values))
    outages, glitches = outages_and_glitches(series)
    if outages.any():
        message = f"{outages.sum():,} periods without traffic, at hours that always have some, are left out"
        yield outages, Caveat("outages_left_out", message)
    if glitches.any():
        worst = int(np.where(glitches, series.values, 0).argmax())
        message = (
            f"{glitches.sum():,} samples far above any daily peak are left out, such as "
            f"{series.values[worst]:g} at {grid.calendar.format_one(grid.time_s(worst))}"
        )
        yield glitches, Caveat("glitches_left_out", message)


def _coarse_samples(series: Series) -> Bools | None:
    """Those that come at even gaps of several periods, in a series that otherwise fills its periods."""
    missing = np.isnan(series.values)
    if not missing.any():
        return None
    known = np.flatnonzero(~missing)
    gaps = np.diff(known)
    if np.count_nonzero(gaps == 1) < _EVEN_GAPS:
        return None
    firsts = np.flatnonzero(np.diff(gaps, prepend=0))
    ends = np.append(firsts[1:], gaps.size)
    even = (ends - firsts >= np.where(ends == gaps.size, _EVEN_GAPS_AT_THE_END, _EVEN_GAPS)) & (
        gaps[firsts] > 1
    )
    if not even.any():
        return None
    in_run = np.repeat(even, ends - firsts)
    coarse = np.zeros(missing.size, bool)
    coarse[known[:-1][in_run]] = coarse[known[1:][in_run]] = True
    return coarse
