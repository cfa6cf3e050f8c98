"""The series that are in service, and where in the tree they lie."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, Index, func, or_, select

from busyhour.core.series.rows import daily_metric
from busyhour.db.dialects import among
from busyhour.db.history.series import chosen, series
from busyhour.db.network import tree
from busyhour.db.network.elements import elements

# Few elements are retired, and each page of the order list leaves them out.
Index(None, elements.c.retired_s)


class Cell(NamedTuple):
    series_key: int
    metric: str
    parent_key: int | None


class Part(NamedTuple):
    """Some of the fleet's series; each condition holds where it is given."""

    metric: str | None
    tag: str | None
    under: str | None
    in_service_s: int | None
    """Leaves out the elements that were retired by then and, without `metric`, older daily histories."""

    def conditions(self, tx: Connection) -> list[ColumnElement[bool]]:
        """On the table of series."""
        conditions = chosen(self.metric, self.tag)
        if self.metric is None and self.in_service_s is not None:
            conditions.append(~series.c.metric.endswith(daily_metric("")))
        if self.under is not None:
            conditions.append(series.c.element_key.in_(tree.under(tx, self.under)))
        if self.in_service_s is not None:
            retired = select(elements.c.key).where(elements.c.retired_s <= self.in_service_s).correlate(None)
            conditions.append(series.c.element_key.not_in(retired))
        return conditions


def cells_of(tx: Connection, part: Part) -> list[Cell]:
    query = select(series.c.key, series.c.metric, elements.c.parent_key).join(elements)
    return [Cell(*row) for row in tx.execute(query.where(*part.conditions(tx)).order_by(series.c.key))]


def cells_below(
    tx: Connection, wanted: Collection[tuple[int, str]], now_s: int
) -> dict[tuple[int, str], list[Cell]]:
    """For each (group's key, metric), the series in service at any depth, siblings side by side."""
    own, child = elements.c, elements.alias()
    found = select(own.parent_key.label("top"), own.key, own.parent_key, own.retired_s)
    below = found.where(among(tx, own.parent_key, {key for key, _ in wanted})).cte(recursive=True)
    below = below.union_all(
        select(below.c.top, child.c.key, child.c.parent_key, child.c.retired_s).where(
            child.c.parent_key == below.c.key
        )
    )
    query = (
        select(below.c.top, series.c.key, series.c.metric, below.c.parent_key)
        .join(series, series.c.element_key == below.c.key)
        .where(among(tx, series.c.metric, {metric for _, metric in wanted}))
        .where(or_(below.c.retired_s.is_(None), below.c.retired_s > now_s))
        .order_by(below.c.parent_key, series.c.key)
    )
    cells: dict[tuple[int, str], list[Cell]] = {group: [] for group in wanted}
    for top, key, metric, parent_key in tx.execute(query).all():
        if (top, metric) in cells:
            cells[top, metric].append(Cell(key, metric, parent_key))
    return cells


def newest_end_s(tx: Connection, metric: str, root_key: int | None) -> int:
    """When the latest sample ends, in one tree or else among the elements without a parent.

    For daily series it is right to within a day.
    """
    end_s = series.c.end_slot * series.c.interval_s + series.c.phase_s
    lone = select(elements.c.key).where(elements.c.parent_key.is_(None))
    network = lone if root_key is None else tree.below(elements.c.key == root_key)
    query = select(func.max(end_s)).where(series.c.metric == metric, series.c.element_key.in_(network))
    return int(tx.execute(query).scalar() or 0)
