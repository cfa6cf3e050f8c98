"""A data cell's plan as the fields of `DataCellFigures` and `WeeklySpeeds`."""

from typing import Any

from busyhour.core.arrays import Floats
from busyhour.core.throughput.plans import DataPlan
from busyhour.core.throughput.remedies import Advice


def data_cell_figures(found: DataPlan) -> dict[str, Any]:
    carrier, horizon, speeds = found.cell.carrier, found.horizon_week, found.throughput_mbps()
    installed, planned = carrier.bandwidth_mhz, found.cell.planned_mhz
    return {
        "min_throughput_mbps": carrier.target_mbps,
        "bandwidth_mhz": installed,
        "on_order": planned - installed if planned and installed else None,
        "busy_hour_throughput_mbps": speeds[0],
        "horizon_throughput_mbps": speeds[horizon],
        "busy_hour_utilization": min(found.loads[0], 1),
        "horizon_utilization": min(found.loads[horizon], 1),
        "max_utilization": min(max(carrier.slow_from, 0), 1),
        "slow_traffic_gb": found.slow_traffic_gb[0],
        "horizon_slow_traffic_gb": found.slow_traffic_gb.sum(),
        **(found.advice._asdict() if found.advice else dict.fromkeys(Advice._fields)),
    }


def weekly_speeds(found: DataPlan) -> dict[str, Floats]:
    level = found.plan.level
    return {
        "throughput_mbps": found.throughput_mbps(),
        "lower_mbps": found.throughput_mbps((1 + level) / 2),
        "upper_mbps": found.throughput_mbps((1 - level) / 2),
        "slow_traffic_gb": found.slow_traffic_gb,
    }
