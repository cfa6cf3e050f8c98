"""Times that raise no alarms, and that baselines and fits leave out."""

import json
from collections import Counter

from busyhour.api.alarms import upkeep
from busyhour.api.alarms.window_schemas import NewWindow, Window, WindowQuery
from busyhour.api.context import Context
from busyhour.api.conventions.fields import Page
from busyhour.api.network.settings import stored_settings
from busyhour.core.errors import Caveat, quoted
from busyhour.core.series import DAY_S, Calendar
from busyhour.core.series.recurrence import Recurrence
from busyhour.db.history import windows
from busyhour.db.network import changes, elements, tree
from busyhour.db.network.elements import Element

_LOOK_AHEAD_S = 3 * 366 * DAY_S
"""How far ahead occurrences are listed."""


def add_window(context: Context, sent: NewWindow) -> Window:
    with context.database.reading() as tx:  # A rule can take a moment to check, so no lock is held yet.
        element = elements.get(tx, sent.element) if sent.element else None
        zones = windows.cell_zones(tx, element.key if element else None, sent.tag)
    schedule, warnings = _schedule(sent, element, zones)
    if sent.repeat:
        warnings += _check_repeat(schedule, sent.repeat, context.now_s())
    if sent.tag and not zones:
        message = f"No element has the tag {quoted(sent.tag)}, so the window covers nothing until one does."
        warnings.append(Caveat("tag_matches_nothing", message))
    with context.database.writing() as tx:
        element_key = elements.get(tx, sent.element, locked=True).key if sent.element else None
        window = windows.add(tx, element_key, sent.tag, sent.kind, schedule, sent.note)
        upkeep.cover(context, tx, window)
    return Window.of(window, _coming(window, context.now_s())).model_copy(update={"warnings": warnings})


def _schedule(
    sent: NewWindow, element: Element | None, cell_zones: Counter[str]
) -> tuple[windows.Schedule, list[Caveat]]:
    """On the clock that was named, or the element's, or else that of the cells."""
    own_zone = stored_settings(element.settings).timezone if element else "UTC"
    given = sent.timezone or (own_zone if own_zone != "UTC" else None)
    zones = [given] if given else sorted(cell_zones, key=lambda zone: (-cell_zones[zone], zone))
    zone, is_local = zones[0] if zones else "UTC", sent.start.is_local and sent.end.is_local
    is_floating = is_local and len(zones) != 1
    schedule = windows.Schedule(*sent.load(Calendar(zone)), sent.repeat, zone, is_floating)
    if len(zones) < 2 or not (sent.repeat or sent.start.is_local or sent.end.is_local):
        return schedule, []
    kept = (
        "holds for each at these times of its own clock" if is_floating else f"keeps to the clock of {zone}"
    )
    message = (
        f"Its cells are in several time zones ({', '.join(zones[:5])}), and the window {kept}. "
        "Give timezone to choose one clock for all."
    )
    return schedule, [Caveat("mixed_timezones", message)]


def _check_repeat(schedule: windows.Schedule, rule: str, now_s: int) -> list[Caveat]:
    Recurrence.parse(rule).check(schedule.start_s, schedule.end_s, Calendar(schedule.timezone), now_s)
    if schedule.spans_s(schedule.start_s, schedule.start_s + 1):
        return []
    message = "start is not among the times that repeat gives, so the window first holds at the next of them."
    return [Caveat("start_not_in_rule", message)]


def list_windows(context: Context, query: WindowQuery) -> Page[Window]:
    with context.database.reading() as tx:
        element = elements.get(tx, query.element) if query.element else None
        under = tree.under(tx, query.under) if query.under else None
        found = windows.page(
            tx,
            before=query.number,
            limit=query.limit + 1,
            element_key=element.key if element else None,
            tag=query.tag,
            under=under,
        )
    now_s, zone = context.now_s(), stored_settings(element.settings).timezone if element else None
    from_s, to_s = query.instants_s(Calendar(zone or "UTC"))
    is_ranged = from_s is not None or to_s is not None

    def shown(window: windows.Window) -> Window:
        if not is_ranged:
            return Window.of(window, _coming(window, now_s, zone))
        until_s = min(2**62 if to_s is None else to_s, max(now_s, window.start_s) + _LOOK_AHEAD_S)
        return Window.of(window, window.schedule.spans_s(from_s or 0, until_s, zone))

    page = query.page(found, shown, lambda window: window.id)
    page.items = [window for window in page.items if window.occurrences or not is_ranged]
    return page


def _coming(window: windows.Window, now_s: int, zone: str | None = None) -> list[tuple[int, int]]:
    return window.schedule.spans_s(now_s, max(now_s, window.start_s) + _LOOK_AHEAD_S, zone)[:3]


def delete_window(context: Context, window_id: int, key_name: str | None) -> None:
    with context.database.writing() as tx:
        window = windows.get(tx, window_id)
        windows.delete(tx, window_id)
        left_out = {"occurrences", "warnings", *([] if window.repeat else ["timezone"])}
        shown = Window.of(window, []).model_dump(exclude=left_out, exclude_none=True)
        was = json.dumps([[field, value, None] for field, value in shown.items()])
        entry = changes.Entry(
            context.now_s(), key_name, window.element_key, window.element, "window_deleted", was
        )
        changes.add(tx, [entry])
