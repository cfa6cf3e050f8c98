"""Storing and reading scenarios, and finding the cells that they speak of."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pydantic import TypeAdapter

from busyhour.api.context import Context
from busyhour.api.conventions.fields import Page
from busyhour.api.conventions.queries import DEFAULT_METRIC, Paging
from busyhour.api.network.settings import stored_settings
from busyhour.api.scenarios.schemas import Change, NewChange, NewScenario, Scenario
from busyhour.core.errors import Caveat, InvalidInputError, NotFoundError, quoted
from busyhour.core.scenarios import assumptions
from busyhour.core.series import Calendar, parse_stamp
from busyhour.db import Connection
from busyhour.db.network import elements, tree
from busyhour.db.network.elements import Element
from busyhour.db.scenarios import scenarios

_CHANGES = TypeAdapter(list[Change])


class Assumed(NamedTuple):
    assumptions: assumptions.Assumptions
    """About the keys of elements."""
    warnings: list[Caveat]


def assumed(tx: Connection, scenario_id: int, metric: str | None, now_s: int) -> Assumed:
    """For the cells in service that have this metric, or any."""
    written = _CHANGES.validate_json(scenarios.get(tx, scenario_id).changes)
    named, warnings = scenarios.elements_of(tx, scenario_id), []
    cells = {name: scenarios.cells(tx, element.key, metric, now_s) for name, element in named.items()}
    everything = (
        scenarios.cells(tx, None, metric, now_s) if any(not c.under for c in written) else frozenset()
    )
    changes = []
    for position, change in enumerate(written):
        own = cells.get(change.under, frozenset()) if change.under else everything
        heirs = _shares([cells.get(name, frozenset()) - own for name in dict.fromkeys(change.move_to or ())])
        if own and change.move_to and not heirs:
            message = (
                f"changes[{position}].move_to has no other cell with such traffic, so that is taken as gone."
            )
            warnings.append(Caveat("scenario_without_heirs", message))
        changes.append(
            assumptions.Change(
                own,
                parse_stamp(change.from_).seconds if change.from_ else -math.inf,
                parse_stamp(change.to).seconds if change.to else math.inf,
                1 if change.demand_factor is None else change.demand_factor,
                change.growth_per_year,
                None if change.move_to is None else heirs,
            )
        )
    return Assumed(assumptions.Assumptions(changes), [*_deleted(written, named), *warnings])


def create_scenario(context: Context, sent: NewScenario) -> Scenario:
    now_s = context.now_s()
    with context.database.writing() as tx:
        tree.lock_shape(tx)
        named = elements.find(tx, _names(sent.changes))
        for position, change in enumerate(sent.changes):
            if unknown := _names([change]) - named.keys():
                field, name = (
                    ("under", change.under) if change.under in unknown else ("move_to", min(unknown))
                )
                raise NotFoundError(f"changes[{position}].{field}: there is no element {quoted(name)}")
            _refuse_other_units(tx, position, change, named)
        changes = _CHANGES.dump_json([_dated(tx, change, named) for change in sent.changes], by_alias=True)
        keys = {name: element.key for name, element in named.items()}
        scenario_id = scenarios.add(tx, sent.name, changes.decode(), keys, now_s)
        reply = _reply(tx, scenarios.get(tx, scenario_id))
        reply.warnings = assumed(tx, scenario_id, None, now_s).warnings
        return reply


def get_scenario(context: Context, scenario_id: int) -> Scenario:
    with context.database.reading() as tx:
        return _reply(tx, scenarios.get(tx, scenario_id))


def list_scenarios(context: Context, query: Paging) -> Page[Scenario]:
    with context.database.reading() as tx:
        found = scenarios.page(tx, before=query.number, limit=query.limit + 1)
        return query.page(found, lambda stored: _reply(tx, stored), lambda stored: stored.id)


def delete_scenario(context: Context, scenario_id: int) -> None:
    with context.database.writing() as tx:
        scenarios.delete(tx, scenario_id)


def _shares(groups: Sequence[frozenset[int]]) -> dict[int, float]:
    """Equal for each that was named, and within a group for each of its cells.

    >>> _shares([frozenset({1}), frozenset({2, 3}), frozenset()])
    {1: 0.5, 2: 0.25, 3: 0.25}
    """
    shares: dict[int, float] = {}
    named = sum(map(bool, groups))
    for cells in groups:
        shares |= {cell: shares.get(cell, 0) + 1 / named / len(cells) for cell in cells}
    return shares


def _names(changes: Sequence[NewChange] | Sequence[Change]) -> set[str]:
    return {name for change in changes for name in (change.under, *(change.move_to or ())) if name}


def _dated(tx: Connection, sent: NewChange, named: Mapping[str, Element]) -> Change:
    """With offsets on its times, so that they stay what they meant."""
    top = named[sent.under] if sent.under else None
    zones = {stored_settings(top.settings).timezone if top else "UTC"}
    if any(stamp and stamp.is_local for stamp in (sent.from_, sent.to)):
        zones = {
            stored_settings(text).timezone for text in scenarios.cell_settings(tx, top and top.key, None)
        } or zones
    if len(zones) > 1:
        raise InvalidInputError(
            f"from and to: the cells are in {len(zones)} time zones; give an offset, or a change for each"
        )
    calendar = Calendar(zones.pop())
    start, end = (None if at_s is None else calendar.format_one(at_s) for at_s in sent.instants_s(calendar))
    return Change(**sent.model_dump(exclude={"from_", "to"}), **{"from": start, "to": end})


def _refuse_other_units(tx: Connection, position: int, sent: NewChange, named: Mapping[str, Element]) -> None:
    texts = [
        text
        for name in _names([sent])
        if sent.move_to
        for text in scenarios.cell_settings(tx, named[name].key, DEFAULT_METRIC)
    ]
    if len(units := {stored_settings(text).unit for text in texts} - {None}) > 1:
        listed = " and ".join(sorted(map(quoted, units)))
        raise InvalidInputError(
            f"changes[{position}].move_to: traffic can't move between cells in {listed}; "
            "close the cells of each unit in a change of their own"
        )


def _deleted(changes: Sequence[Change], named: Mapping[str, Element]) -> Iterator[Caveat]:
    if gone := sorted(_names(changes) - named.keys()):
        listed = ", ".join(map(quoted, gone[:5]))
        yield Caveat("scenario_element_deleted", f"The scenario passes over what has been deleted: {listed}.")


def _reply(tx: Connection, stored: scenarios.Scenario) -> Scenario:
    changes, named = _CHANGES.validate_json(stored.changes), scenarios.elements_of(tx, stored.id)
    warnings, ids = list(_deleted(changes, named)), {name: element.id for name, element in named.items()}
    for change in changes:
        change.under = change.under and ids.get(change.under, change.under)
        change.move_to = change.move_to and [ids.get(name, name) for name in change.move_to]
    created_at = Calendar().format_one(stored.created_s)
    return Scenario(warnings=warnings, id=stored.id, name=stored.name, changes=changes, created_at=created_at)
