"""Outliers in one series, sent or stored."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from busyhour.api.context import Context
from busyhour.api.conventions.detection import DetectionOptions
from busyhour.api.conventions.fields import caveats
from busyhour.api.history.sources import load_history, own_or_total
from busyhour.api.history.stored_series import Source
from busyhour.api.outliers.schemas import (
    OutlierBand,
    OutlierEpisode,
    OutlierOptions,
    OutliersReply,
    StoredOutlierQuery,
    flagged_outliers,
)
from busyhour.api.workload import give_way, reserve
from busyhour.core.arrays import Floats
from busyhour.core.errors import Caveat, InvalidInputError
from busyhour.core.kpis import KpiKind
from busyhour.core.outliers import DEGRADING, Detection, Method, Verdicts, follow, working_bytes
from busyhour.core.outliers.following import Quality, follow_kpi
from busyhour.core.series import Calendar, Grid, Series, Span
from busyhour.db.alarms import alarms, faults
from busyhour.db.network import tree

MOST_PERIODS = 100_000
"""In one request with default settings, which take about ten seconds for them."""

_REMEDY = "give a later since, a shorter series or a shorter baseline"
_BAND_BYTES_A_SAMPLE = 500
_ITEM_BYTES = 3000
_AUTO_OPTIONS = ("sensitivity", "min_change")
_PUBLISHED_OPTIONS = ("seasonal", "cluster_days")
_IGNORED = {
    Method.AUTO: (*_PUBLISHED_OPTIONS, "fence"),
    Method.IQR: _AUTO_OPTIONS,
    Method.SIX_SIGMA: (*_AUTO_OPTIONS, "fence"),
}


def outliers(
    context: Context,
    series: Series,
    options: OutlierOptions,
    *,
    is_total: bool = False,
    accepted_s: tuple[int, int] | None = None,
    quality: Quality | None = None,
) -> OutliersReply:
    """Without `quality` the series is taken for traffic."""
    grid, calendar = series.grid, series.grid.calendar
    detection = replace(options.load(), is_total=is_total, draws_bands=options.band)
    first = None if options.since is None else grid.index_from(calendar.instant_s(options.since))
    periods = grid.size - (first or 0)
    _check_size(periods, detection)
    band_bytes = options.band * periods * _BAND_BYTES_A_SAMPLE
    reserve("judging", working_bytes(grid, periods, detection) + band_bytes, _REMEDY)
    longest_fall_s = Span.parse(context.settings.longest_fall).nominal_s
    if quality:
        found = follow_kpi(series, quality, detection, first or 0, longest_fall_s, give_way)
    else:
        found = follow(series, detection, first, longest_fall_s, accepted_s, give_way)
    verdicts = found.verdicts
    reserve("the outliers", (int(verdicts.flagged.sum()) + len(found.episodes)) * _ITEM_BYTES, _REMEDY)
    return OutliersReply(
        method=detection.method,
        outliers=flagged_outliers(verdicts, calendar, detection.method),
        episodes=[OutlierEpisode.of(episode, calendar) for episode in found.episodes],
        judged=int(np.isfinite(verdicts.expected).sum()),
        warming_up=int(verdicts.warming_up.sum()),
        band=OutlierBand.of(verdicts, calendar) if options.band else None,
        warnings=caveats(series.warnings, _gaps_in(verdicts, calendar, quality), _ignored(options)),
    )


def _check_size(periods: int, detection: Detection) -> None:
    cost = max(detection.days / Detection(detection.method).days, 1)
    if detection.method is not Method.AUTO and detection.cluster_days:
        cost *= 10
    if periods > (most := int(MOST_PERIODS / cost)):
        raise InvalidInputError(
            f"{periods:,} periods to judge are more than the limit of {most:,} for these settings; {_REMEDY}"
        )


def _gaps_in(verdicts: Verdicts, calendar: Calendar, quality: Quality | None) -> Iterator[Caveat]:
    """An empty list of outliers must not pass for a clean bill of health."""
    if not len(verdicts):
        yield Caveat("nothing_judged", "there are no samples to judge; check since and exclude")
    if quality and quality.kpi.kind is KpiKind.THROUGHPUT and quality.loads is None:
        yield Caveat("no_utilization", "a throughput is judged against its load; declare one utilization")
    elif (early := verdicts.time_s[verdicts.warming_up]).size:
        yield Caveat(
            "warming_up",
            f"{early.size:,} of {len(verdicts):,} samples, the last at {calendar.format_one(early[-1])}, "
            f"have under three {'days of history' if quality else 'weeks of traffic'} to compare with, and "
            f"{np.isnan(verdicts.expected).sum():,} got no verdict; faults among them may be missed",
        )


def _ignored(options: OutlierOptions) -> Iterator[Caveat]:
    for name in _IGNORED[options.method]:
        if getattr(options, name) != OutlierOptions.model_fields[name].default:
            yield Caveat("options_ignored", f"{name} has no effect on the method {options.method}")


def element_outliers(context: Context, element_id: str, query: StoredOutlierQuery) -> OutliersReply:
    source, history = load_history(context, element_id, query, with_faults=True)
    live = source.settings.detection_over(context.settings.detection)
    options = dict(live) | {
        name: getattr(query, name) for name in query.model_fields_set if name in DetectionOptions.model_fields
    }
    asked = OutlierOptions(**options, since=query.since, band=query.band)
    accepted_s = _last_accepted_s(context, source.element.key, query.metric, history.grid.start_s)
    is_quality = source.kpi.kind in DEGRADING and asked.method is Method.AUTO
    quality = _quality(context, source, history.grid) if is_quality else None
    return outliers(context, history, asked, is_total=source.is_total, accepted_s=accepted_s, quality=quality)


def _quality(context: Context, source: Source, grid: Grid) -> Quality:
    kpi, settings = source.kpi, source.settings
    loads = [name for name in settings.metrics if settings.kpi(name).kind is KpiKind.UTILIZATION]

    def beside(metric: str | None) -> Floats | None:
        with context.database.reading() as tx:
            other = own_or_total(tx, source.element, metric) if metric else None
            if other is None or other.stored.lattice != source.stored.lattice:
                return None
            found = other.read(tx, grid.first_slot, grid.first_slot + grid.size)
        values = np.append(np.full(grid.size - found.grid.size, np.nan), found.values)
        return values / (other.kpi.ceiling or 1)

    has_load = kpi.kind is KpiKind.THROUGHPUT and len(loads) == 1
    return Quality(kpi, beside(kpi.weight), beside(loads[0]) if has_load else None)


def _last_accepted_s(context: Context, key: int, metric: str, from_s: int) -> tuple[int, int] | None:
    """The span of the last fault, here or above, whose level has become the normal one."""
    with context.database.reading() as tx:
        if not (accepted := faults.accepted_s(tx, metric, from_s)):
            return None
        found = alarms.current(tx, tree.with_ancestors(tx, [key]), from_s=from_s)
    spans_s = [
        (alarm.start_s, alarm.seen_s)
        for alarm in found
        if alarm.metric == metric and alarm.start_s == accepted.get(alarm.key)
    ]
    return max(spans_s, default=None)
