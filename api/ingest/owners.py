"""The elements that an upload's samples belong to."""

from collections.abc import Sequence
from functools import lru_cache

from busyhour.api.ingest.receiving import Upload
from busyhour.api.inventory import levels
from busyhour.api.inventory.editing import settle_units
from busyhour.api.inventory.slips import similar_names
from busyhour.api.network.settings import ElementSettings, stored_settings
from busyhour.db import Connection
from busyhour.db.network import elements
from busyhour.db.network.elements import Element


def lock(upload: Upload, tx: Connection) -> list[Element]:
    """Create, place and lock them. They run parallel to the upload's names."""
    placed = _adopt(upload, tx, dry_run=False)
    defaults = _defaults(upload.options.timezone)
    keys, made = elements.create(tx, upload.names, defaults)
    found = elements.lock_keys(tx, keys.values())
    # One that was merged away while this waited for its lock has left its id to the other.
    if gone := [name for name, key in keys.items() if key not in found]:
        heirs, _ = elements.lock_or_create(tx, gone, defaults)
        found |= {keys[name]: heir for name, heir in zip(gone, heirs, strict=True)}
    upload.outcome.created_elements = placed + len(made)
    upload.outcome.warn(*similar_names(tx, set(made)))
    return _each_once(upload, [found[keys[name]] for name in upload.names])


def look_up(upload: Upload, tx: Connection) -> list[Element]:
    """The same without a lock or a change. An element that would be created has a negative key."""
    above = {name for line in upload.ancestors.values() for name in line}
    found = elements.find(tx, {*upload.names, *above})

    def stand_in(number: int, name: str) -> Element:
        ancestors = (found[up] for up in reversed(upload.ancestors.get(name, ())) if up in found)
        parent = next(ancestors, None)
        inherited = stored_settings(parent.settings).timezone if parent else None
        return Element(-1 - number, name, _defaults(upload.options.timezone or inherited), None, None)

    return _each_once(upload, [found.get(name) or stand_in(at, name) for at, name in enumerate(upload.names)])


def rehearse(upload: Upload, tx: Connection) -> list[Element]:
    """Look them up, and count and check as `lock` would."""
    found = look_up(upload, tx)
    unplaced = {element.id for element in found if element.key < 0 and element.id not in upload.ancestors}
    upload.outcome.created_elements = _adopt(upload, tx, dry_run=True) + len(unplaced)
    upload.outcome.warn(*similar_names(tx, unplaced))
    return found


def give_units(upload: Upload, tx: Connection, owners: Sequence[Element], units: dict[str, str]) -> None:
    now_s = upload.context.now_s()
    if not upload.options.dry_run:
        if units:
            settle_units(tx, owners, units, now_s, upload.by)
        return
    for metric, unit in units.items():  # Those that have a unit are checked, and not changed.
        stated = [element for element in owners if stored_settings(element.settings).unit_of(metric)]
        settle_units(tx, stated, {metric: unit}, now_s, upload.by)


def _adopt(upload: Upload, tx: Connection, *, dry_run: bool) -> int:
    if not upload.ancestors:
        return 0
    layout, timezone = upload.reading.layout, upload.options.timezone
    effects = levels.adopt(upload.context, tx, upload.ancestors, layout, timezone, upload.by, dry_run=dry_run)
    upload.outcome.changes = effects.changes
    upload.outcome.warn(*effects.warnings)
    return sum(difference.action == "created" for difference in effects.differences)


@lru_cache(maxsize=64)
def _defaults(timezone: str | None) -> str:
    return ElementSettings(timezone=timezone or "UTC").to_stored()


def _each_once(upload: Upload, reached: list[Element]) -> list[Element]:
    """An element that was renamed may be in one file under both its names."""
    by_id = {element.id: element for element in reached}
    if len(by_id) < len(reached):
        upload.rename({name: element.id for name, element in zip(upload.names, reached, strict=True)})
        reached = [by_id[name] for name in upload.names]
    upload.outcome.elements = len(reached)
    upload.outcome.are_placed = all(element.parent_key for element in reached)
    return reached
