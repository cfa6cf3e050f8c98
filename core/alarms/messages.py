"""Alarms and incidents in words."""

from collections.abc import Sequence

from busyhour.core.alarms.model import Alarm, EpisodeAlarm, FeedAlarm
from busyhour.core.outliers import Kind
from busyhour.core.series import CARRIED_ERLANG, OFFERED_ERLANG

_SYMBOLS = {CARRIED_ERLANG: "E", OFFERED_ERLANG: "E"}
_WHAT = {
    Kind.ZERO: "No traffic",
    Kind.DIP: "Low traffic",
    Kind.PEAK: "High traffic",
    Kind.DEGRADED: "Degraded",
}


def summary(alarm: Alarm) -> str:
    if isinstance(alarm, FeedAlarm):
        return f"No samples are arriving for {alarm.silent_series:,} series of the feed {alarm.feed}"
    if not isinstance(alarm, EpisodeAlarm):
        return "No samples are arriving"
    worst, unit = alarm.episode.worst, alarm.unit if alarm.is_declared else None
    found = f"{amount(worst.value, unit)} where {amount(worst.expected, unit)} was expected"
    return f"{alarm.metric} {found}" if alarm.is_declared else found


def amount(number: float, unit: str | None) -> str:
    """
    >>> amount(17271.4, None), amount(96.0, "%"), amount(5.8312, "carried_erlang")
    ('17,271', '96%', '5.831 E')
    """
    text = f"{number:,.0f}" if 1000 <= number < 1e15 else f"{number:,.4g}"
    return text + {None: "", "%": "%"}.get(unit, f" {_SYMBOLS.get(unit or '', unit)}")


def reason(alarm: Alarm) -> str:
    """Why it was raised."""
    if isinstance(alarm, FeedAlarm):
        return "So many series of one feed fell silent together that the cause is most likely the feed."
    if not isinstance(alarm, EpisodeAlarm):
        whose = "its cells' samples are" if alarm.cells else "its sample is"
        return f"A period has ended, and {whose} later than the grace allows."
    own, worst = alarm.episode.reason, alarm.episode.worst
    if alarm.cells and worst.kind is not Kind.ZERO and worst.lower <= worst.value <= worst.upper:
        own = f"Shared change: {summary(alarm)}, with some of its cells beyond their own limits."
    if alarm.is_network_wide:
        return f"{own} The whole network moved together, as it does on a holiday or in bad weather."
    return f"{own} This is the group's total, and most of its members moved with it." if alarm.cells else own


def headline(each_metric: Sequence[Alarm]) -> str:
    """An incident's summary, from its root alarm and then one alarm for each other metric."""
    root, found = each_metric[0], "; ".join(map(summary, each_metric))
    if not root.cells:
        return found
    cells = f"{root.cells:,} cell" + "s" * (root.cells != 1)
    if not isinstance(root, EpisodeAlarm):
        return f"No samples are arriving from {cells}"
    where = f"across the network's {cells}" if root.is_network_wide else f"on {cells}"
    return f"{_WHAT[root.episode.kind]} {where}: {found}"
