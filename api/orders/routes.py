"""Orders from proposal to installation, and budgets."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from busyhour.api.capacity.fleet_events import Order
from busyhour.api.orders import life_cycle
from busyhour.api.orders.budget import best_use
from busyhour.api.orders.budget_schemas import Budget, BudgetQuery
from busyhour.api.orders.effect import EffectQuery, OrderEffect, order_effect
from busyhour.api.orders.schemas import (
    IdempotencyKey,
    MadeOrders,
    NewOrder,
    NewOrders,
    OrderChange,
    OrderQuery,
    Orders,
)
from busyhour.api.web.admission import in_lane
from busyhour.api.web.etags import IfMatch
from busyhour.api.web.parameters import Current, Id, KeyName
from busyhour.api.workload import Lane

router = APIRouter(prefix="/v1", tags=["Orders"])
routers = (router,)


@router.post("/orders", summary="Make an order", status_code=201)
def create_order(
    context: Current, response: Response, order: NewOrder, by: KeyName, key: IdempotencyKey = None
) -> Order:
    """Once it is approved, it counts in every plan from its due date."""
    return _tagged(response, life_cycle.create_orders(context, NewOrders(orders=[order]), key, by).items[0])


@router.post("/orders/batch", summary="Make a list of orders, all or none", status_code=201)
def create_orders(context: Current, orders: NewOrders, by: KeyName, key: IdempotencyKey = None) -> MadeOrders:
    return life_cycle.create_orders(context, orders, key, by)


@router.get("/orders", summary="List orders, the newest first")
def list_orders(context: Current, query: Annotated[OrderQuery, Query()]) -> Orders:
    return life_cycle.list_orders(context, query)


@router.get("/orders/{id}", summary="Read an order")
def get_order(context: Current, response: Response, order_id: Id) -> Order:
    return _tagged(response, life_cycle.get_order(context, order_id))


@router.patch("/orders/{id}", summary="Approve, install, cancel or amend an order")
def change_order(
    context: Current,
    response: Response,
    order_id: Id,
    change: OrderChange,
    by: KeyName,
    if_match: IfMatch = None,
) -> Order:
    """Installing sets the element's capacity. A move that is not among its `next_states` gets a 409."""
    return _tagged(response, life_cycle.change_order(context, order_id, change, if_match, by))


@router.get("/orders/{id}/effect", summary="What an installed order did, beside similar cells")
@in_lane(Lane.ANALYSES)
def get_order_effect(context: Current, order_id: Id, query: Annotated[EffectQuery, Query()]) -> OrderEffect:
    return order_effect(context, order_id, query)


@router.get("/budget", summary="The upgrades that save the most traffic for an amount")
@in_lane(Lane.ANALYSES)
def get_budget(context: Current, query: Annotated[BudgetQuery, Query()]) -> Budget:
    """From the order list's plans and each element's `upgrades`, beyond what is on order."""
    return best_use(context, query)


def _tagged(response: Response, order: Order) -> Order:
    response.headers["etag"] = order.etag
    return order
