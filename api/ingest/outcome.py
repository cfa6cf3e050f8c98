"""What an upload has done so far."""

from dataclasses import dataclass, field

import numpy as np

from busyhour.api.alarms.judged import Judged
from busyhour.api.ingest.schemas import Sample
from busyhour.api.inventory.schemas import ElementDifference
from busyhour.api.network.declarations import MetricDeclaration
from busyhour.core.arrays import Floats
from busyhour.core.kpis.suggestions import Column


@dataclass
class Outcome(Judged):
    new: int = 0
    unchanged: int = 0
    replaced: int = 0
    elements: int = 0
    created_elements: int = 0
    edges_s: list[int] = field(default_factory=list)
    """Among them are the start of the first period and the end of the last."""
    timezones: set[str] = field(default_factory=set)
    intervals_s: set[int] = field(default_factory=set)
    preview: list[Sample] = field(default_factory=list)
    changes: list[ElementDifference] = field(default_factory=list)
    metrics: dict[str, None] = field(default_factory=dict)
    columns: dict[str, Column] = field(default_factory=dict)
    declared: dict[str, MetricDeclaration] = field(default_factory=dict)
    live_metrics: set[str] = field(default_factory=set)
    """Those that were judged, though nobody chose them for alarms."""
    are_placed: bool = False
    """Whether each element has a parent."""
    has_readings: bool = False
    """Whether raw readings were kept, which may not make a sample yet."""

    @property
    def accepted(self) -> int:
        return self.new + self.unchanged + self.replaced

    def count(self, before: Floats, after: Floats) -> None:
        new, unchanged = np.count_nonzero(np.isnan(before)), np.count_nonzero(before == after)
        self.new += int(new)
        self.unchanged += int(unchanged)
        self.replaced += int(before.size - new - unchanged)
