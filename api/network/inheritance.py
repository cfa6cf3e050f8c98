"""Settings that pass down the tree. Each comes from the nearest ancestor that sets it.

`metrics` is merged by name: each declaration comes from the nearest ancestor that has one of that name.
"""

import json
from collections.abc import Mapping
from typing import Any

from busyhour.api.network.declarations import refuse_weighing_by_ratios
from busyhour.db.network.records import Record

INHERITED = (
    "timezone",
    "holidays",
    "unit",
    "holding_time_s",
    "target_loss",
    "channels_per_trx",
    "lead_time",
    "assurance",
    "metric_limits",
    "blocking_metric",
    "detection",
    "no_data_grace",
    "alarm_metrics",
    "metrics",
    "min_throughput_mbps",
    "max_sector_bandwidth_mhz",
    "congestion_rule",
    "upgrades",
)

Values = dict[str, Any]
"""The fields that are set, as they would stand in JSON."""


def passed_down(in_force: Mapping[str, Any]) -> Values:
    return {name: in_force[name] for name in INHERITED if name in in_force}


def overlaid(inherited: Values, own: Values) -> Values:
    """The settings in force at an element. It refuses declarations that don't fit together."""
    in_force = inherited | own
    if "metrics" in own:
        in_force["metrics"] = inherited.get("metrics", {}) | own["metrics"]
        refuse_weighing_by_ratios(in_force["metrics"])
    return in_force


def own_metrics(sent: Values, own: Values, *inherited: Values) -> Values | None:
    """Of the declarations in a reply that is sent back, those that were not merely inherited."""
    return {
        name: declaration
        for name, declaration in sent["metrics"].items()
        if name in own.get("metrics", {})
        or all(declaration != settings.get("metrics", {}).get(name) for settings in inherited)
    } or None


def origins(line: list[tuple[str, Record]]) -> dict[str, str]:
    """The id of the ancestor that each inherited value comes from. `line` runs upward from the element."""
    found: dict[str, str] = {}
    for name, record in reversed(line):
        own = passed_down(json.loads(record.settings))
        found |= dict.fromkeys([*own, *(f"metrics.{metric}" for metric in own.get("metrics", ()))], name)
    if retired := [
        (record.retired_s, n) for n, (_, record) in enumerate(line) if record.retired_s is not None
    ]:
        found["retired_at"] = line[min(retired)[1]][0]
    return {field: name for field, name in found.items() if name != line[0][0]}
