"""Scenarios, and the elements that they name."""

from collections.abc import Mapping
from typing import NamedTuple

from sqlalchemy import BigInteger, Column, ColumnElement, Connection, Index, Table, Text, func, select

from busyhour.core.errors import NotFoundError
from busyhour.db.dialects import insert_rows
from busyhour.db.history.series import chosen, series
from busyhour.db.network import tree
from busyhour.db.network.elements import Element, elements
from busyhour.db.tables import Name, metadata, numbered_table, owner

scenarios = numbered_table(
    "scenarios",
    "id",
    Column("name", Text, nullable=False),
    Column("changes", Text, nullable=False),
    Column("created_s", BigInteger, nullable=False),
)
# The changes name elements by the ids that they had then. This table follows renames and merges.
named_elements = Table(
    "scenario_elements",
    metadata,
    owner("scenario_id", "scenarios.id", primary_key=True),
    Column("written", Name, primary_key=True),
    owner("element_key", "elements.key"),
    Index(None, "element_key"),
)


class Scenario(NamedTuple):
    id: int
    name: str
    changes: str
    created_s: int


def add(tx: Connection, name: str, changes: str, keys: Mapping[str, int], now_s: int) -> int:
    creation = scenarios.insert().values(name=name, changes=changes, created_s=now_s)
    scenario_id: int = tx.execute(creation.returning(scenarios.c.id)).scalar_one()
    insert_rows(tx, named_elements, named_elements.c.keys(), [(scenario_id, *pair) for pair in keys.items()])
    return scenario_id


def get(tx: Connection, scenario_id: int) -> Scenario:
    if row := tx.execute(select(scenarios).where(scenarios.c.id == scenario_id)).first():
        return Scenario(*row)
    raise NotFoundError(f"there is no scenario {scenario_id}; /v1/scenarios lists them")


def elements_of(tx: Connection, scenario_id: int) -> dict[str, Element]:
    """By the id that the scenario has for each. Those that were deleted are missing."""
    own = named_elements.c
    query = (
        select(own.written, elements)
        .join_from(named_elements, elements)
        .where(own.scenario_id == scenario_id)
    )
    return {written: Element(*element) for written, *element in tx.execute(query)}


def cells(tx: Connection, top_key: int | None, metric: str | None, now_s: int) -> frozenset[int]:
    """The keys of the elements in service that have samples, at or below one or else anywhere."""
    in_service = func.coalesce(elements.c.retired_s, now_s + 1) > now_s
    return frozenset(
        tx.scalars(select(elements.c.key).where(*_with_samples(top_key, metric), in_service)).all()
    )


def cell_settings(tx: Connection, top_key: int | None, metric: str | None) -> list[str]:
    return list(tx.scalars(select(elements.c.settings).where(*_with_samples(top_key, metric)).distinct()))


def page(tx: Connection, *, before: int | None, limit: int) -> list[Scenario]:
    """The newest first."""
    query = select(scenarios).order_by(scenarios.c.id.desc()).limit(limit)
    return [
        Scenario(*row)
        for row in tx.execute(query if before is None else query.where(scenarios.c.id < before))
    ]


def delete(tx: Connection, scenario_id: int) -> None:
    tx.execute(scenarios.delete().where(scenarios.c.id == get(tx, scenario_id).id))


def _with_samples(top_key: int | None, metric: str | None) -> list[ColumnElement[bool]]:
    has_samples = (
        select(series.c.key).where(series.c.element_key == elements.c.key, *chosen(metric, None)).exists()
    )
    return [
        has_samples,
        *([] if top_key is None else [elements.c.key.in_(tree.below(elements.c.key == top_key))]),
    ]
