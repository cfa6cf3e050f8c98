"""The order list: the stored figures of a part of the fleet. SQL only picks them; plans have decided them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, LargeBinary, func, null, or_, select

from busyhour.core.arrays import Ints
from busyhour.db.capacity.capacities import STANDING, capacities, horizons
from busyhour.db.capacity.cells import Part
from busyhour.db.dialects import among
from busyhour.db.history.series import series
from busyhour.db.network.elements import Element, elements


class Standings(NamedTuple):
    """An entry for each series that has figures."""

    series_keys: Ints
    element_keys: Ints
    figures: NDArray[np.void]
    """Of the type `STANDING`."""
    without_figures: int


class Line(NamedTuple):
    series_key: int
    element: Element
    parent_id: str | None
    metric: str
    is_current: bool
    computed_s: int
    summary: str
    """For the default horizon."""
    plan: bytes | None


class StoredPlan(NamedTuple):
    series_key: int
    element: Element
    metric: str
    plan: bytes


def standings(tx: Connection, part: Part, weeks: int | None, *, with_data_cells: bool) -> Standings:
    """`weeks` is None for the default horizon. `with_data_cells` adds those, whatever their metric."""
    own, tables, size = series.c, series.outerjoin(capacities), STANDING.itemsize
    packed = capacities.c.standing.label("packed")
    if weeks is not None:
        tables = tables.outerjoin(horizons, horizons.c.series_key == own.key)
        packed = func.substr(horizons.c.standings, (weeks - 1) * size + 1, size, type_=LargeBinary).label(
            "packed"
        )
    conditions = part._replace(metric=None).conditions(tx)
    conditions.append(
        or_(own.metric == part.metric, *([capacities.c.kind == "throughput"] * with_data_cells))
    )
    rows = tx.execute(select(own.key, own.element_key, packed).select_from(tables).where(*conditions)).all()
    planned = [row for row in rows if row[2]]
    series_keys, element_keys, figures = zip(*planned, strict=True) if planned else ((), (), ())
    return Standings(
        np.array(series_keys, np.int64),
        np.array(element_keys, np.int64),
        np.frombuffer(b"".join(figures), STANDING),
        len(rows) - len(planned),
    )


def lines(tx: Connection, series_keys: Sequence[int], *, with_plans: bool) -> list[Line]:
    """In the order of the keys, without those that have lost their figures since they were ranked."""
    parents, own = elements.alias(), capacities.c
    tables = capacities.join(series).join(elements).outerjoin(parents, parents.c.key == elements.c.parent_key)
    query = select(
        own.series_key,
        parents.c.id,
        series.c.metric,
        series.c.revision == own.revision,
        own.computed_s,
        own.summary,
        horizons.c.plan if with_plans else null(),
        elements,
    )
    if with_plans:
        tables = tables.outerjoin(horizons, horizons.c.series_key == own.series_key)
    rows = tx.execute(query.select_from(tables).where(among(tx, own.series_key, series_keys))).all()
    found = {row[0]: Line(row[0], Element(*row[7:]), *row[1:7]) for row in rows}
    return [found[key] for key in series_keys if key in found]


def plans(tx: Connection, series_keys: Sequence[int]) -> list[StoredPlan]:
    query = select(series.c.key, series.c.metric, horizons.c.plan, elements)
    query = query.select_from(horizons.join(series).join(elements)).where(
        among(tx, series.c.key, series_keys)
    )
    return [
        StoredPlan(key, Element(*own), metric, plan) for key, metric, plan, *own in tx.execute(query).all()
    ]


def metrics(tx: Connection) -> list[str]:
    """Those that have figures."""
    return list(tx.scalars(select(series.c.metric).join(capacities).distinct()))
