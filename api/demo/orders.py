"""The demo's orders and its scenario."""

from busyhour.api.context import Context
from busyhour.api.orders.life_cycle import create_orders
from busyhour.api.orders.schemas import NewOrders
from busyhour.api.scenarios.library import create_scenario
from busyhour.api.scenarios.schemas import NewScenario
from busyhour.core.series import DAY_S


def set_up_orders(context: Context) -> None:
    """Once, when the demo's cells have been made."""
    today_s = context.now_s() // DAY_S * DAY_S
    orders: list[dict[str, object]] = [
        {
            "element": "demo-suburb-1",
            "state": "installed",
            "installed_at": today_s - 15 * DAY_S,
            "due": today_s - 14 * DAY_S,
        },
        {"element": "demo-new-estate", "state": "ordered", "due": today_s + 40 * DAY_S},
        {"element": "demo-stadium", "state": "proposed"},
    ]
    terms = [{"channels": 38, "cost": 1800, "reference": f"PO-{1001 + n}"} for n in range(len(orders))]
    listed = [order | more for order, more in zip(orders, terms, strict=True)]
    create_orders(context, NewOrders.model_validate({"orders": listed}), None, None)
    changes = [
        {
            "under": "demo-south",
            "from": today_s + 28 * DAY_S,
            "to": today_s + 112 * DAY_S,
            "demand_factor": 1.2,
        },
        {"under": "demo-east-05", "from": today_s + 56 * DAY_S, "move_to": ["demo-east-04", "demo-east-06"]},
    ]
    create_scenario(
        context, NewScenario.model_validate({"name": "A campaign and a closure", "changes": changes})
    )
