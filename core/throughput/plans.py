"""What a data cell's plan means for its users, and what to do about it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from busyhour.core.arrays import Floats
from busyhour.core.capacity.plans import Plan
from busyhour.core.errors import Caveat
from busyhour.core.throughput.data_cells import PERCENT, DataCell
from busyhour.core.throughput.doubts import DEMAND_HIDDEN, HIDES_DEMAND, out_of_reach
from busyhour.core.throughput.remedies import Advice


@dataclass(frozen=True, eq=False)
class DataPlan:
    plan: Plan
    cell: DataCell

    @classmethod
    def of(cls, plan: Plan) -> "DataPlan | None":
        return cls(plan, plan.data_cell) if plan.data_cell else None

    @cached_property
    def loads(self) -> Floats:
        """The middle of each week's forecast, as a share of the bandwidth that is installed."""
        return self.plan.outlook.quantile(0.5) / PERCENT

    @cached_property
    def widenings(self) -> Floats:
        """What orders will have multiplied the bandwidth by, in each week."""
        factors = np.ones(self.plan.weeks)
        for due_s, total_mhz in self.cell.orders:
            factors[self.plan.busy_hours_s >= due_s] = self.cell.widening(total_mhz)
        return factors

    def throughput_mbps(self, chance: float = 0.5) -> Floats:
        """What users get at least in each week's busiest hour, with this chance."""
        return self.cell.throughput_mbps(self.plan.outlook.quantile(chance) / PERCENT, self.widenings)

    @cached_property
    def horizon_week(self) -> int:
        """The heaviest."""
        return int(self.loads[: self.plan.horizon_weeks].argmax())

    @cached_property
    def slow_traffic_gb(self) -> Floats:
        """Expected in each week of the horizon."""
        slow: Floats = self.cell.slow_traffic_gb(self.plan.outlook.scenarios() / PERCENT, self.widenings)
        return np.asarray(slow.mean(axis=0)[: self.plan.horizon_weeks])

    @cached_property
    def advice(self) -> Advice | None:
        """None if it lasts to the horizon."""
        return self._advice(self.plan.weeks - 1)

    def upgrade_mhz(self, horizon_weeks: int) -> float:
        """What to order for the plan's horizon, or for a shorter one."""
        advice = self._advice(horizon_weeks + self.plan.lead_weeks - 1)
        return (advice.bandwidth_to_add_mhz or 0) if advice and advice.remedy == "upgrade" else 0

    def caveats(self) -> Iterator[Caveat]:
        carrier = self.cell.carrier
        if carrier.utilization >= HIDES_DEMAND:
            yield DEMAND_HIDDEN
        yield from out_of_reach(carrier.rate_mbps * (1 + carrier.floor), carrier.target_mbps)
        if self.advice:
            yield from self.cell.sector.caveats(self.advice)

    @cached_property
    def _assured(self) -> list[float]:
        assured: list[float] = (self.plan.outlook.peak_quantile(self.plan.assurance) / PERCENT).tolist()
        return assured

    def _advice(self, week: int) -> Advice | None:
        return (
            self.cell.advice(float(self.loads[0]), self._assured[week])
            if week >= self.plan.lasts_weeks
            else None
        )
