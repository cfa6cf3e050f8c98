"""The demo's orders and its scenario."""

from busyhour.api.context import Context
from busyhour.api.orders.life_cycle import create_orders
from busyhour.api.orders.schemas import NewOrders
from busyhour.api.scenarios.library import create_scenario
from busyhour.api.scenarios.schemas import NewScenario
from busyhour.core.series import DAY_S


def set_up_orders(context: Context) -> None:
    """Once, when the demo's cells have been made."""

    def day(ahead: int) -> int:
        return (context.now_s() // DAY_S + ahead) * DAY_S

    orders: list[dict[str, object]] = [
        {
            "element": "demo-south-03c",
            "channels": 30,
            "due": day(-14),
            "state": "installed",
            "installed_at": day(-15),
        },
        {"element": "demo-new-estate", "channels": 38, "due": day(40), "state": "ordered"},
        {"element": "demo-stadium", "channels": 38},
    ]
    priced = [order | {"cost": 1800, "reference": f"PO-{1001 + n}"} for n, order in enumerate(orders)]
    create_orders(context, NewOrders.model_validate({"orders": priced}), None, None)
    changes = [
        {"under": "demo-south", "from": day(28), "to": day(112), "demand_factor": 1.2},
        {"under": "demo-east-05", "from": day(56), "move_to": ["demo-east-04", "demo-east-06"]},
    ]
    create_scenario(
        context, NewScenario.model_validate({"name": "A campaign and a closure", "changes": changes})
    )
