"""The order book: every order, from its proposal on."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    Double,
    Index,
    Select,
    Text,
    func,
    select,
)

from busyhour.core.errors import NotFoundError
from busyhour.core.orders.states import ON_ORDER, OPEN, OrderState
from busyhour.db.dialects import among, take_turn, update_rows
from busyhour.db.network.elements import Element, by_key, elements, tagged
from busyhour.db.tables import Name, numbered_table, owner

orders = numbered_table(
    "orders",
    "id",
    owner("element_key", "elements.key"),
    Column("state", Text, nullable=False),
    Column("channels", BigInteger),
    Column("bandwidth_mhz", Double),
    Column("due_s", BigInteger, nullable=False),
    Column("cost", Double),
    Column("reference", Name),
    Column("created_s", BigInteger, nullable=False),
    Column("changed_s", BigInteger, nullable=False),
    Column("installed_s", BigInteger),
    Column("capacity_before", Double),
    Column("request_key", Name),
    Column("request_hash", Text),
    Index(None, "element_key"),
    Index(None, "state", "id"),
    Index(None, "request_key"),
)


class Order(NamedTuple):
    id: int
    element_key: int
    state: str
    channels: int | None
    """The total afterwards. Either this or `bandwidth_mhz` is set."""
    bandwidth_mhz: float | None
    due_s: int
    cost: float | None
    reference: str | None
    created_s: int
    changed_s: int
    installed_s: int | None = None
    capacity_before: float | None = None
    """The channels or megahertz that the element had until the order was installed."""
    request_key: str | None = None
    """The `Idempotency-Key` of the request that made it."""
    request_hash: str | None = None

    @property
    def setting(self) -> str:
        """The element's setting that it raises."""
        return "channels" if self.channels else "bandwidth_mhz"

    @property
    def total(self) -> float:
        return self.channels or self.bandwidth_mhz or 0


class OnOrder(NamedTuple):
    due_s: int
    channels: int | None
    bandwidth_mhz: float | None


class Installation(NamedTuple):
    installed_s: int
    before_mhz: float | None
    after_mhz: float


class StateTotal(NamedTuple):
    orders: int
    cost: float
    without_cost: int


def add(tx: Connection, new: Sequence[Order]) -> list[Order]:
    """The same orders, with their ids."""
    if not new:
        return []
    rows = [dict(zip(Order._fields[1:], order[1:], strict=True)) for order in new]
    ids = tx.scalars(orders.insert().returning(orders.c.id, sort_by_parameter_order=True), rows)
    return [order._replace(id=number) for order, number in zip(new, ids, strict=True)]


def update(tx: Connection, changed: Sequence[Order]) -> None:
    """Their elements are locked."""
    update_rows(tx, orders, Order._fields, changed)


def get(tx: Connection, order_id: int) -> Order:
    if found := _where(tx, orders.c.id == order_id):
        return found[0]
    raise NotFoundError(f"there is no order {order_id}; /v1/orders lists them")


def made_by(tx: Connection, request_key: str) -> list[Order]:
    """It waits for any other request with this key to end."""
    take_turn(tx, f"orders {request_key}")
    return _where(tx, orders.c.request_key == request_key)


def of_elements(
    tx: Connection, element_keys: Iterable[int], states: Collection[OrderState] = OPEN
) -> dict[int, list[Order]]:
    """By the key of each element that has any, the oldest first."""
    found = defaultdict(list)
    for order in _where(tx, among(tx, orders.c.element_key, element_keys), orders.c.state.in_(states)):
        found[order.element_key].append(order)
    return dict(found)


def on_order(tx: Connection, element_keys: Iterable[int]) -> dict[int, list[OnOrder]]:
    """The approved and ordered ones, by their due dates."""
    return {
        key: [OnOrder(o.due_s, o.channels, o.bandwidth_mhz) for o in sorted(own, key=lambda o: o.due_s)]
        for key, own in of_elements(tx, element_keys, ON_ORDER).items()
    }


def installed(tx: Connection, element_keys: Iterable[int]) -> dict[int, list[Installation]]:
    """The bandwidth that orders have installed, in order of time."""
    return {
        key: sorted(
            (
                Installation(o.installed_s or 0, o.capacity_before, o.bandwidth_mhz)
                for o in own
                if o.bandwidth_mhz
            ),
            key=lambda installation: installation.installed_s,
        )
        for key, own in of_elements(tx, element_keys, [OrderState.INSTALLED]).items()
    }


def selection(
    *, element_key: int | None, under: Select[int] | None, tag: str | None, reference: str | None
) -> list[ColumnElement[bool]]:
    """The conditions, each where given."""
    own, conditions = orders.c, []
    if element_key is not None:
        conditions.append(own.element_key == element_key)
    if under is not None:
        conditions.append(own.element_key.in_(under))
    if tag is not None:
        conditions.append(own.element_key.in_(tagged(tag)))
    if reference is not None:
        conditions.append(own.reference == reference)
    return conditions


def page(
    tx: Connection,
    conditions: Sequence[ColumnElement[bool]],
    states: Collection[OrderState],
    *,
    before: int | None,
    limit: int,
) -> list[Order]:
    """The newest first. No states means all."""
    query = select(orders).where(*conditions).order_by(orders.c.id.desc()).limit(limit)
    if states:
        query = query.where(orders.c.state.in_(states))
    if before is not None:
        query = query.where(orders.c.id < before)
    return [Order(*row) for row in tx.execute(query)]


def totals(tx: Connection, conditions: Sequence[ColumnElement[bool]]) -> dict[OrderState, StateTotal]:
    own = orders.c
    query = select(own.state, func.count(), func.sum(own.cost), func.count(own.cost)).where(*conditions)
    found = {
        OrderState(state): StateTotal(count, cost or 0.0, count - priced)
        for state, count, cost, priced in tx.execute(query.group_by(own.state))
    }
    return {state: found.get(state, StateTotal(0, 0.0, 0)) for state in OrderState}


def owners(tx: Connection, found: Iterable[Order]) -> dict[int, Element]:
    """The elements of these orders, by key."""
    return by_key(tx, among(tx, elements.c.key, {order.element_key for order in found}))


def _where(tx: Connection, *conditions: ColumnElement[bool]) -> list[Order]:
    return [Order(*row) for row in tx.execute(select(orders).where(*conditions).order_by(orders.c.id)).all()]
