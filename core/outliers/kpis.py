"""Verdicts on declared KPIs: whether a rate, availability or throughput is degraded.

Each rule looks back a week, and gives verdicts once three days of it have samples.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from busyhour.core import robust
from busyhour.core.arrays import Bools, Floats, Ints
from busyhour.core.kpis import Kpi, KpiKind
from busyhour.core.outliers.history import History, Samples
from busyhour.core.outliers.settings import Detection
from busyhour.core.outliers.tuning import KPI_TUNING
from busyhour.core.outliers.verdicts import DEGRADED, NORMAL, Rule, Verdicts, scores
from busyhour.core.series import HOUR_S, Grid
from busyhour.core.throughput.curve import fit_curves

DEGRADING = frozenset({KpiKind.SUCCESS_RATE, KpiKind.FAILURE_RATE, KpiKind.AVAILABILITY, KpiKind.THROUGHPUT})
"""The kinds that `judge_kpi` takes."""
_DAYS, _FEWEST_DAYS = 7, 3
_LONGEST_RUN = 12
_SAMPLES_AT_ONCE = 1000


def kpi_lookback(interval_s: int) -> int:
    """How many slots before a sample its verdict may depend on."""
    return Detection(baseline_days=_DAYS).lookback(interval_s)


def judge_kpi(
    grid: Grid,
    values: Floats,
    rows: Ints,
    columns: Ints,
    kpi: Kpi,
    detection: Detection,
    weights: Floats | None = None,
    loads: Floats | None = None,
    accepted_s: Ints | None = None,
    checkpoint: Callable[[], None] = lambda: None,
) -> Verdicts:
    """Judge each `values[row, column]` on the `kpi_lookback` slots before it, and on nothing else.

    `values`, the attempts in `weights` and the utilization in `loads` (from 0 to 1) are [elements, slots].
    A throughput gets no verdict without its `loads`. Of `detection`, only `sensitivity` counts, and for a
    throughput `min_change`. What came before an element's `accepted_s` is forgotten.
    """
    history = History(grid, np.ascontiguousarray(values, float), kpi_lookback(grid.interval_s), accepted_s)
    rows, columns = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
    verdicts = history.undecided(rows, columns)
    verdicts.rule[:] = Rule(str(kpi.kind)).code
    for first in range(0, len(rows), _SAMPLES_AT_ONCE):
        checkpoint()
        batch = slice(first, first + _SAMPLES_AT_ONCE)
        samples, into = Samples.of(history, rows[batch], columns[batch]), verdicts.take(batch)
        if kpi.kind is KpiKind.AVAILABILITY:
            _fill(into, _availability(samples, kpi, detection))
        elif kpi.kind is not KpiKind.THROUGHPUT:
            _fill(into, _rate(samples, weights, kpi, detection))
        elif loads is not None:
            _fill(into, _throughput(samples, loads, detection))
    return verdicts


def _beside(samples: Samples, values: Floats) -> Samples:
    """The same periods of another metric."""
    return replace(samples, history=replace(samples.history, values=np.ascontiguousarray(values, float)))


def _run(samples: Samples, hours: int) -> Floats:
    """[lag, sample]: each sample, and the periods just before it whose evidence may add to its own."""
    periods = min(-(-hours * HOUR_S // samples.history.grid.interval_s), _LONGEST_RUN)
    return samples.read(samples.columns[:, None] - np.arange(periods)).T


def _week(samples: Samples) -> Floats:
    """[day, step, sample], oldest first, with a step about every hour. Step 0 is the sample's time."""
    past = samples.read(samples.steps_before(_DAYS)).T
    is_forgotten = np.arange(len(past), 0, -1)[:, None] > samples.steps_since_accepted
    return np.where(is_forgotten, np.nan, past).reshape(_DAYS, samples.history.steps_per_day, -1)


class _Finding(NamedTuple):
    """What a rule says of each sample, in the KPI's own unit."""

    is_known: Bools
    expected: Floats
    lower: Floats
    upper: Floats
    is_worse: Bools
    """Too bad to call a fault over, whether it is beyond the limit or not."""
    is_quiet: Bools
    severity: Ints
    affected: Floats | float = np.nan


def _fill(into: Verdicts, found: _Finding) -> None:
    into.warming_up[:] = ~found.is_known
    into.expected[:], into.lower[:], into.upper[:] = (
        np.where(found.is_known, figure, np.nan) for figure in (found.expected, found.lower, found.upper)
    )
    is_worse = found.is_known & found.is_worse
    is_degraded = is_worse & ((into.value < into.lower) | (into.value > into.upper))
    into.kind[:], into.side[:] = np.where(is_degraded, DEGRADED, NORMAL), np.where(is_worse, -1, 0)
    score = scores(into.value, into.expected, into.lower, into.upper)
    into.score[:] = np.where(is_degraded, score, np.minimum(score, 1))
    into.quiet[:] = found.is_quiet & ~is_degraded
    into.severity[:] = np.clip(found.severity, 0, 3) * is_degraded
    into.affected[:] = np.where(is_degraded, found.affected, np.nan)


def _has_enough(week: Floats) -> Bools:
    """Whether history began three whole days ago, and as many days have samples."""
    is_seen = week == week
    has_begun = is_seen[:-_FEWEST_DAYS].any(axis=(0, 1)) | is_seen[-_FEWEST_DAYS, 0]
    enough: Bools = has_begun & (is_seen.any(axis=1).sum(axis=0) >= _FEWEST_DAYS)
    return enough


def _rate(samples: Samples, weights: Floats | None, kpi: Kpi, detection: Detection) -> _Finding:
    """Degraded if the share of failures is beyond chance for a cell that fails a margin more than usual.

    On the scale θ = arcsin √share, the chance variation in n attempts has the standard deviation 1 / (2 √n).
    """
    full, tuning = kpi.ceiling or 1, KPI_TUNING

    def failing(values: Floats) -> Floats:
        return np.clip(1 - values / full if kpi.lower_is_worse else values / full, 0, 1)

    week, run = failing(_week(samples)), failing(_run(samples, tuning.rate_hours))
    if weights is None:
        usual, bad = robust.median(robust.mean(week, axis=1)), _bad_hour(week)
        # Stand in the number of attempts for which chance alone would make a bad hour.
        attempts = np.full_like(run, 1) / np.maximum(_angle(bad) - _angle(usual), 1e-3) ** 2
    else:
        past_attempts, attempts = (
            _week(_beside(samples, weights)),
            _run(_beside(samples, weights), tuning.rate_hours),
        )
        past_attempts[~(past_attempts > 0) | np.isnan(week)] = np.nan
        week[np.isnan(past_attempts)] = np.nan
        usual = robust.median(
            robust.ratio(robust.total(week * past_attempts, 1), robust.total(past_attempts, 1))
        )
        bad = np.maximum(_bad_hour(_moved(week, past_attempts, -1)), usual)
    margin = np.maximum(tuning.rate_margin, bad - usual) / detection.sensitivity

    in_run = np.logical_and.accumulate(run > _moved(bad + margin / 2, attempts, tuning.worse_sigmas))
    tried, failed = (np.cumsum(np.where(in_run, part, 0), axis=0) for part in (attempts, attempts * run))
    tried[0] = attempts[0]
    fewest = (
        0 if weights is None else usual + robust.ratio(np.full_like(tried, tuning.fewest_failures), tried)
    )
    limits = np.maximum(_moved(bad + margin, tried, tuning.rate_sigmas), fewest)
    # Where the run is beyond its limit, the sample is degraded for being part of it.
    is_out = (robust.ratio(failed, tried) > limits).any(axis=0) & ~(run[0] > limits[0])
    limit = np.where(is_out, bad + margin / 2, np.fmin(limits[0], 1))

    extra = run[0] - usual
    affected = np.full_like(extra, np.nan) if weights is None else extra * attempts[0]
    hourly = affected * HOUR_S / samples.history.grid.interval_s
    severity = np.searchsorted(tuning.severe_shares, extra)
    severity += (hourly > tuning.many_failures).astype(int) - (hourly < tuning.few_failures)
    is_quiet = np.zeros(len(extra), bool)
    if weights is not None:
        typical = robust.median(robust.mean(past_attempts, axis=1))
        is_quiet = ~(attempts[0] >= np.fmin(tuning.few_failures, typical / 2))
    expected, limit = (full * (1 - share if kpi.lower_is_worse else share) for share in (usual, limit))
    lower, upper = (limit, np.full_like(limit, full)) if kpi.lower_is_worse else (0 * limit, limit)
    return _Finding(_has_enough(week), expected, lower, upper, in_run[0], is_quiet, severity, affected)


def _bad_hour(week: Floats) -> Floats:
    """Of an ordinary day, so that a fault on under half of the days doesn't move it."""
    return robust.middles(robust.quantiles(week, KPI_TUNING.bad_hour_quantile, axis=1)[0])[0]


def _angle(share: Floats) -> Floats:
    return np.arcsin(np.sqrt(np.minimum(share, 1)))


def _moved(share: Floats, attempts: Floats, sigmas: float) -> Floats:
    """The share that lies so many standard deviations of chance from another."""
    angle = _angle(share) + robust.ratio(np.full_like(attempts, sigmas / 2), np.sqrt(attempts))
    return np.square(np.sin(np.clip(angle, 0, np.pi / 2)))


def _availability(samples: Samples, kpi: Kpi, detection: Detection) -> _Finding:
    """Degraded if it is lower than on all days but one around this time, as cells may sleep at night."""
    full = kpi.ceiling or 1
    week, value = np.minimum(_week(samples), full), _run(samples, 1)[0]
    steps = week.shape[1]
    # The more hours there are in which the days disagree, the further from them a cell may be asleep.
    unsettled = (_second_lowest(week) + _second_lowest(-week) < -full / 2).sum(axis=0)
    reach = np.minimum(1 + unsettled, KPI_TUNING.sleep_hours) * steps // 24
    # With this time in the middle of each day, one stretch of downtime counts for one day.
    days = np.roll(week.reshape(_DAYS * steps, -1), steps // 2, axis=0).reshape(week.shape)
    days[0, : steps // 2] = np.nan
    is_near = np.abs(np.arange(steps) - steps // 2)[:, None] <= reach
    floor = _second_lowest(np.fmin.reduce(np.where(is_near, days, np.nan), axis=1))
    expected = np.fmax(robust.median(week[:, 0]), floor)
    margin = KPI_TUNING.availability_margin * full / detection.sensitivity
    lost = (expected - value) / full
    return _Finding(
        is_known=_has_enough(week) & ~np.isnan(floor),
        expected=expected,
        lower=np.maximum(floor - margin, 0),
        upper=np.full_like(floor, full),
        is_worse=value < floor - margin / 2,
        is_quiet=np.maximum(floor, value) < full / 2,
        severity=1 + np.searchsorted(KPI_TUNING.severe_downtimes, lost),
    )


def _second_lowest(stack: Floats) -> Floats:
    return np.sort(stack, axis=0)[1, ...]


def _throughput(samples: Samples, loads: Floats, detection: Detection) -> _Finding:
    """Degraded if it is far below the cell's own curve against load. On the curve, slow is congestion."""
    tuning, week, past_loads = KPI_TUNING, _week(samples), _week(_beside(samples, loads))
    curves = fit_curves(*(past.reshape(-1, past.shape[-1]).T for past in (past_loads, week)))
    run, load = (_run(metric, tuning.throughput_hours) for metric in (samples, _beside(samples, loads)))
    expected = curves.throughput_mbps(load.T).T
    sigma = np.hypot(curves.scatter(load.T), curves.error(load.T)).T / detection.sensitivity
    # A few users at the edge make a quiet hour slow, and a full cell hides how much more is asked of it.
    tells = (load >= tuning.telling_loads[0]) & (load <= tuning.telling_loads[1])
    single, lasting = (
        tells * expected * np.minimum(np.exp(-sigmas * sigma), 1 - detection.min_change)
        for sigmas in tuning.throughput_sigmas
    )
    limit = np.where((run < lasting).all(axis=0) & (len(run) > 1), lasting[0], single[0])
    share = robust.ratio(run[0], expected[0])
    return _Finding(
        is_known=_has_enough(week + past_loads) & ~curves.rises & (expected[0] > 0),
        expected=expected[0],
        lower=limit,
        upper=expected[0] * np.exp(np.minimum(tuning.throughput_sigmas[0] * sigma[0], 10)),
        is_worse=run[0] < np.sqrt(lasting[0] * expected[0]),
        is_quiet=~tells[0] & (share < 1 - detection.min_change / 2),
        severity=1 + (share < 1 / 4).astype(int) - (load[0] < tuning.light_load),
    )
