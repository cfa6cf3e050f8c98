"""A report: the figures of many cells or groups as a table, ranked if asked."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from busyhour.api.context import Context
from busyhour.api.history.stored_series import Source, by_lattice
from busyhour.api.kpis.figures import Figures, Tabulation
from busyhour.api.kpis.schemas import KpiCatalogue, KpiQuery, KpiReport, KpiRow, MetricSummary
from busyhour.api.kpis.selection import Selection, Subject
from busyhour.api.network.schemas import PartQuery
from busyhour.api.workload import reserve
from busyhour.core.arrays import Floats
from busyhour.core.errors import Caveat, InvalidInputError, NotFoundError, quoted
from busyhour.core.kpis import KpiKind
from busyhour.core.kpis.periods import report_interval
from busyhour.core.network.sorting import natural_key
from busyhour.core.series import DAY_S, Calendar

_PAGE = 100
_BYTES_A_SERIES = 1000
_LOADS = (KpiKind.UTILIZATION, KpiKind.TRAFFIC, None)
"""The kinds whose highest hour can be the busy hour, the best first."""
_COLUMNS = pl.Schema(
    dict.fromkeys(("element", "metric", "timestamp"), pl.String())
    | {"value": pl.Float64(), "coverage": pl.Float64(), "unit": pl.String()}
    | {"weight": pl.Float64(), "busy_hour": pl.String()}
)


class Report(NamedTuple):
    rows: pl.DataFrame
    """With the fields of `KpiRow`."""
    busy_hour_metric: str | None
    warnings: list[Caveat]


def list_metrics(context: Context, query: PartQuery) -> KpiCatalogue:
    with context.database.reading() as tx:
        selection = Selection(tx, query)
        sources, kinds = selection.metrics(), selection.kinds()

    def summary(metric: str, source: Source) -> MetricSummary:
        settings, stored = source.settings, source.stored
        declared = {
            name: getattr(source.kpi, name) for name in ("kind", "unit", "weight", "limit", "lower_is_worse")
        }
        end = settings.calendar.format_one(int(stored.lattice.times_s(stored.end_slot)))
        return MetricSummary(metric=metric, timezone=settings.timezone, end=end, **declared)

    return KpiCatalogue(items=[summary(*entry) for entry in sources.items()], kinds=kinds)


def page_of(report: Report, query: KpiQuery) -> KpiReport:
    paging, start = (
        query.model_copy(update={"limit": query.limit or _PAGE}),
        min(query.number or 0, len(report.rows)),
    )
    rows = list(enumerate(report.rows.slice(start, (paging.limit or 0) + 1).to_dicts(), start + 1))
    page = paging.page(rows, lambda row: KpiRow(**row[1]), lambda row: row[0])
    return KpiReport(
        **dict(page),
        total=len(report.rows),
        busy_hour_metric=report.busy_hour_metric,
        warnings=report.warnings,
    )


def make_report(context: Context, query: KpiQuery) -> Report:
    interval = report_interval(query.interval) if query.interval else None
    wants_busy_hour = (query.busy_hour or "false").lower() not in ("false", "0", "no", "off")
    if wants_busy_hour and interval and interval.nominal_s < DAY_S:
        raise InvalidInputError(
            f"interval: a day has one busy hour, so {query.interval} is too short; give P1D"
        )
    query.instants_s(Calendar())
    with context.database.reading() as tx:
        selection = Selection(tx, query, query.kind, query.element)
        metrics = list(dict.fromkeys(query.metric)) or _default_metrics(selection.metrics())
        reserve(
            "the report",
            _BYTES_A_SERIES * len(selection.elements) * len(metrics),
            "give under or fewer metrics",
        )
        subjects = {metric: found for metric in metrics if (found := selection.subjects(metric))}
        warnings = list(_lacking(selection, query, [metric for metric in metrics if metric not in subjects]))
        if not subjects:
            return Report(_COLUMNS.to_frame(), None, warnings)
        load_metric, loads = (
            _loads(selection, str(query.busy_hour), subjects) if wants_busy_hour else (None, None)
        )
        tabulation = Tabulation(tx, query, _extent_s(subjects.values()), interval, loads)
        tables = [
            _table(metric, figures).with_columns(metric_order=order)
            for order, (metric, found) in enumerate(subjects.items())
            for figures in tabulation.figures(metric, list(found.values()))
        ]
    warnings += [*tabulation.warnings.values(), *_undeclared(query, subjects)]
    if not tables:
        return Report(_COLUMNS.to_frame(), load_metric, warnings or [_no_samples("lies between from and to")])
    return Report(_in_order(pl.concat(tables), query), load_metric, warnings)


def _default_metrics(sources: Mapping[str, Source]) -> list[str]:
    return [metric for metric, source in sources.items() if source.kpi.kind] or list(sources)


def _no_samples(why: str) -> Caveat:
    return Caveat("no_samples", f"No sample {why}.")


def _lacking(selection: Selection, query: KpiQuery, metrics: Sequence[str]) -> Iterator[Caveat]:
    if metrics:
        known = selection.metrics()
        if known and known.keys().isdisjoint(query.metric or known):
            raise _unknown_metric("metric", metrics[0], known)
        yield _no_samples(f"of {', '.join(map(quoted, metrics[:20]))} belongs to these elements")


def _unknown_metric(option: str, name: str, known: Iterable[str]) -> NotFoundError:
    listed = ", ".join(map(quoted, list(known)[:20]))
    return NotFoundError(f"{option}: these elements have no samples of {quoted(name)}; give one of {listed}")


def _loads(
    selection: Selection, asked: str, subjects: Mapping[str, Mapping[int, Subject]]
) -> tuple[str, Mapping[int, Subject]]:
    """For `true`, it is the first of the report's metrics that is a load, or else the best of the others."""
    metric = asked
    if asked.lower() in ("true", "1", "yes", "on"):
        own = {name: next(iter(found.values())).members[0].kpi.kind for name, found in subjects.items()}
        if not (fitting := [name for name, kind in own.items() if kind in _LOADS]):
            kinds = {name: source.kpi.kind for name, source in selection.metrics().items()}
            fitting = [name for load in _LOADS[:2] for name, kind in kinds.items() if kind is load]
        if not fitting:
            raise InvalidInputError(
                "busy_hour: no metric here is of the kind utilization or traffic; "
                "give the metric whose highest hour is the busy hour in place of true"
            )
        metric = fitting[0]
    if not (loads := subjects.get(metric) or selection.subjects(metric)):
        raise _unknown_metric("busy_hour", metric, ["true", *selection.metrics()])
    return metric, loads


def _extent_s(subjects: Iterable[Mapping[int, Subject]]) -> tuple[int, int]:
    sources = (member for found in subjects for subject in found.values() for member in subject.members)
    ends_s = [
        lattice.times_s([min(s.stored.first_slot for s in alike), max(s.stored.end_slot for s in alike)])
        for lattice, alike in by_lattice(sources).items()
    ]
    return int(np.min(ends_s)), int(np.max(ends_s))


def _undeclared(query: KpiQuery, subjects: Mapping[str, Mapping[int, Subject]]) -> Iterator[Caveat]:
    names = [
        quoted(metric)
        for metric, found in subjects.items()
        if any(subject.members[0].kpi.kind is None for subject in found.values())
    ]
    if names:
        ranked = ", and the highest value counts as the worst" if query.order else ""
        message = (
            f"Not declared: {', '.join(names[:20])}. All but calls are averaged over time{ranked}. "
            "Give each its kind in the setting metrics."
        )
        yield Caveat("undeclared_metric", message)


def _table(metric: str, figures: Figures) -> pl.DataFrame:
    kpi, (row, period) = figures.kpi, np.nonzero(~np.isnan(figures.coverage))
    value = figures.value[row, period]
    # Cells whose units differ are ranked by what their values mean.
    scale = kpi.mbps if kpi.kind is KpiKind.THROUGHPUT else 1 / (kpi.ceiling or 1)
    columns = {
        "element": pl.Series([subject.element.id for subject in figures.subjects]).gather(row),
        "timestamp": pl.Series(figures.calendar.format(figures.starts_s)).gather(period),
        "value": value,
        "coverage": figures.coverage[row, period],
        "weight": figures.weight[row, period],
        "busy_hour": _stamps(figures.busy_hour_s[row, period], figures.calendar),
        "start_s": figures.starts_s[period],
        "badness": value * (-scale if kpi.lower_is_worse else scale),
    }
    table = pl.DataFrame(columns, nan_to_null=True)
    return table.with_columns(metric=pl.lit(metric), unit=pl.lit(kpi.unit, pl.String))


def _stamps(times_s: Floats, calendar: Calendar) -> pl.Series:
    """Null for NaN. Each instant is written once, however many rows have it."""
    distinct, index = np.unique(times_s, return_inverse=True)
    stamps = calendar.format(distinct[~np.isnan(distinct)].astype(np.int64))
    return pl.Series([*stamps, None], dtype=pl.String).gather(index)


def _in_order(table: pl.DataFrame, query: KpiQuery) -> pl.DataFrame:
    is_heavy = pl.col("weight").is_null() | (pl.col("weight") >= query.min_weight)
    names = pl.Enum(sorted(table["element"].unique(), key=natural_key))
    table = table.filter(is_heavy, pl.col("coverage") >= query.min_coverage)
    table = table.sort(pl.col("element").cast(names), "metric_order", "start_s")
    if query.order:
        table = table.sort("badness", descending=query.order == "worst", nulls_last=True, maintain_order=True)
        table = table.sort(pl.int_range(pl.len()).over("metric_order"), "metric_order")
    return table.select(_COLUMNS.names())
