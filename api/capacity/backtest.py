"""The advice as it would have been given at past dates, against what was then needed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import AfterValidator, Field

from busyhour.api.capacity.schemas import whole_weeks
from busyhour.api.context import Context
from busyhour.api.conventions.fields import Analysis, Schema, SpanText, Timestamp
from busyhour.api.conventions.queries import MetricQuery
from busyhour.api.growth.fleet import Fleet
from busyhour.api.growth.pools import pools_of
from busyhour.api.history.stored_series import Source, whole_histories
from busyhour.api.network.schemas import PartQuery
from busyhour.api.web.admission import in_lane
from busyhour.api.web.parameters import Current
from busyhour.api.workload import Lane, give_way, reserve
from busyhour.core.capacity import record
from busyhour.core.capacity.studies import BYTES_PER_PERIOD
from busyhour.core.errors import Caveat, InvalidInputError, quoted
from busyhour.core.growth.seasons import YEAR_WEEKS
from busyhour.core.series import Calendar
from busyhour.db import Connection
from busyhour.db.capacity.cells import Cell, Part, cells_of
from busyhour.db.history import series

router = APIRouter(prefix="/v1", tags=["Stored analyses"])

MOST_CELLS = 200
"""A larger network is sampled, by whole pools that are spread over its tree."""


def _within_a_year(horizon: str) -> str:
    if whole_weeks(horizon) > YEAR_WEEKS + 1:
        raise ValueError(f"{horizon} is too long to replay; use P1Y or less")
    return horizon


class AdviceBacktestQuery(PartQuery, MetricQuery):
    horizon: Annotated[SpanText, AfterValidator(_within_a_year), Field(examples=["P13W"])] = "P13W"
    """Of each past plan, rounded up to whole weeks."""


class AdviceRecord(Schema):
    """Means over the plans, which are null without any. Amounts are channels, or loads for other units."""

    plans: int
    assurance: float | None
    """What was promised."""
    enough_share: float | None
    """What was reached: the share of plans whose advice covered the need throughout the horizon."""
    mean_over_build: float | None
    """The advice over the need, less 1."""
    error: float | None
    """The absolute log error of the busy-hour load in the horizon's last four weeks: 0.08 is about 8%."""
    no_growth_error: float | None
    """The same for carrying on the last four weeks before the plan."""


class OriginRecord(AdviceRecord):
    origin: Timestamp


class AdviceBacktest(AdviceRecord, Analysis):
    horizon: str
    origins: list[OriginRecord]


@router.get("/capacity/backtest", summary="How past advice would have held")
@in_lane(Lane.ANALYSES)
def backtest_advice(context: Current, query: Annotated[AdviceBacktestQuery, Query()]) -> AdviceBacktest:
    """Plans are made at up to six past dates from the history until then, with today's settings."""
    return advice_backtest(context, query)


def advice_backtest(context: Context, query: AdviceBacktestQuery) -> AdviceBacktest:
    weeks, now_s = whole_weeks(query.horizon), context.now_s()
    found: dict[int, list[record.Trial]] = defaultdict(list)
    with context.database.reading() as tx:
        cells = cells_of(tx, Part(query.metric, query.tag, query.under, now_s))
        pools = list(_sampled_pools(tx, cells, now_s))
        keys = {cell.series_key for pool, _ in pools for cell in pool}
        sources = {stored.key: Source(stored, owner) for stored, owner in series.with_elements(tx, keys)}
        origins_s = _origins_s(list(sources.values()), weeks)
        for pool, wanted in pools if origins_s else ():
            pasts = _pasts(tx, [sources[cell.series_key] for cell in pool], now_s)
            for origin_s in origins_s:
                give_way()
                done = zip(pasts, record.trials(list(pasts.values()), origin_s, weeks), strict=True)
                found[origin_s] += [trial for key, trial in done if trial and key in wanted]

    whole = record.Record.of([trial for trials in found.values() for trial in trials])
    warnings = list(whole.caveats())
    if not whole.plans:
        message = (
            f"no series of {quoted(query.metric)} could be replayed: that takes {record.FEWEST_WEEKS} weeks "
            f"of traffic and then {weeks} more, and channels for carried Erlangs or holding_time_s for calls"
        )
        warnings.append(Caveat("no_record", message))
    elif (used := sum(len(wanted) for _, wanted in pools)) < len(cells):
        warnings.append(Caveat("cells_sampled", f"{used:,} of {len(cells):,} series were replayed"))
    calendar = next((source.settings.calendar for source in sources.values()), Calendar())
    origins = [
        OriginRecord(origin=calendar.format_one(origin_s), **asdict(record.Record.of(trials)))
        for origin_s, trials in found.items()
        if trials
    ]
    return AdviceBacktest(**asdict(whole), horizon=query.horizon, origins=origins, warnings=warnings)


def _sampled_pools(
    tx: Connection, cells: Sequence[Cell], now_s: int
) -> Iterator[tuple[Sequence[Cell], set[int]]]:
    """The cells of each, and the keys of those that were asked about."""
    pools = [(pool.cells, own) for pool, own in pools_of(tx, cells, now_s)]
    pools += [((cell,), [cell]) for cell in cells if cell.parent_key is None]
    every = -(-sum(len(pool) for pool, _ in pools) // MOST_CELLS)
    for pool, own in pools[:: every or 1]:
        yield pool, {cell.series_key for cell in own}


def _origins_s(sources: Sequence[Source], weeks: int) -> list[int]:
    """They span the history that most of the series have or, if that is too short, the longest."""
    if not sources:
        return []
    if floors := [source for source in sources if source.kpi.lower_is_worse]:
        raise InvalidInputError(
            f"metric: {quoted(floors[0].stored.metric)} is no load; give the traffic or the utilization"
        )
    extents = [
        one.stored.lattice.times_s([one.stored.first_slot, one.stored.end_slot]).tolist() for one in sources
    ]
    starts_s, ends_s = (sorted(column) for column in zip(*extents, strict=True))
    start_s, end_s = starts_s[len(extents) // 2], ends_s[len(extents) // 2]
    return record.origins_s(start_s, end_s, weeks) or record.origins_s(starts_s[0], end_s, weeks)


def _pasts(tx: Connection, sources: Sequence[Source], now_s: int) -> dict[int, record.Past]:
    sizes = [min(one.stored.end_slot - one.stored.first_slot, one.most_slots) for one in sources]
    reserve(
        "the backtest",
        8 * sum(sizes) + BYTES_PER_PERIOD * max(sizes),
        "give under for a part with less history",
    )
    older = dict(zip((source.stored.key for source in sources), Fleet(tx, now_s).older(sources), strict=True))
    return {
        source.stored.key: record.Past(history, source.settings.site, older[source.stored.key])
        for source, history in whole_histories(tx, sources)
    }
