"""Making, changing and listing orders. A change is stored together with its log entry and its events."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from typing import NamedTuple

from busyhour.api.capacity.fleet_events import Order
from busyhour.api.capacity.fleet_proposals import due_after
from busyhour.api.context import Context
from busyhour.api.inventory import log
from busyhour.api.inventory.schemas import Action
from busyhour.api.network.settings import stored_settings
from busyhour.api.orders import events
from busyhour.api.orders.installation import capacity_of, install
from busyhour.api.orders.schemas import (
    MadeOrders,
    NewOrder,
    NewOrders,
    OrderChange,
    OrderQuery,
    Orders,
    StateTotal,
)
from busyhour.api.web.etags import check_unchanged, etag_of
from busyhour.core.errors import Caveat, ConflictError, InvalidInputError, NotFoundError, quoted
from busyhour.core.orders.states import OPEN, OrderState, check_move
from busyhour.core.series import DAY_S
from busyhour.db import Connection
from busyhour.db.network import elements, tree
from busyhour.db.network.elements import Element
from busyhour.db.orders import book, pending

_MOST_OPEN = 1000
_LOGGED = ("state", "channels", "bandwidth_mhz", "due", "cost", "reference", "installed_at")


class _Change(NamedTuple):
    element: Element
    before: book.Order | None
    after: book.Order


def create_orders(context: Context, sent: NewOrders, request_key: str | None, by: str | None) -> MadeOrders:
    """All of them, or on any error none."""
    now_s, request_hash = context.now_s(), sha256(sent.model_dump_json().encode()).hexdigest()
    with context.database.writing() as tx:
        made = book.made_by(tx, request_key) if request_key else []
        if made and made[0].request_hash != request_hash:
            raise InvalidInputError(
                f"Idempotency-Key: {quoted(request_key)} made order {made[0].id} from another body; "
                "give each request a key of its own"
            )
        made = made or _create(tx, sent, (request_key, request_hash), now_s, by)
        ordered_for, named = {order.element_key for order in made}, elements.find(tx, _ids(sent))
        skipped = [name for name, element in named.items() if element.key not in ordered_for]
        return MadeOrders(items=_replies(tx, made, now_s), skipped=sorted(skipped))


def change_order(
    context: Context, order_id: int, sent: OrderChange, if_match: str | None, by: str | None
) -> Order:
    now_s = context.now_s()
    with context.database.writing() as tx:
        tree.lock_shape(tx)
        before = book.get(tx, order_id)
        element = tree.lock_subtrees(tx, [before.element_key])[before.element_key]
        check_unchanged(if_match, etag_of(before), f"order {order_id}")
        if (after := _changed(before, sent, element, now_s)) != before:
            book.update(tx, [after := after._replace(changed_s=now_s)])
            _record(tx, [_Change(element, before, after)], now_s, by)
        return _replies(tx, [after], now_s)[0]


def get_order(context: Context, order_id: int) -> Order:
    with context.database.reading() as tx:
        return _replies(tx, [book.get(tx, order_id)], context.now_s())[0]


def list_orders(context: Context, query: OrderQuery) -> Orders:
    with context.database.reading() as tx:
        chosen = book.selection(
            element_key=elements.get(tx, query.element).key if query.element else None,
            under=tree.under(tx, query.under) if query.under else None,
            tag=query.tag,
            reference=query.reference,
        )
        found = book.page(tx, chosen, query.state, before=query.number, limit=query.limit + 1)
        page = query.page(_replies(tx, found, context.now_s()), lambda order: order, lambda order: order.id)
        totals = {state: StateTotal(**total._asdict()) for state, total in book.totals(tx, chosen).items()}
    return Orders(items=page.items, next_cursor=page.next_cursor, totals=totals)


def _ids(sent: NewOrders) -> set[str]:
    return {order.element for order in sent.orders}


def _create(
    tx: Connection, sent: NewOrders, request: tuple[str | None, str], now_s: int, by: str | None
) -> list[book.Order]:
    # With the tree's lock, no merge moves an order meanwhile, and two requests see each other's orders.
    tree.lock_shape(tx)
    named = elements.find(tx, _ids(sent))
    if unknown := _ids(sent) - named.keys():
        raise NotFoundError(f"element: there is no element {quoted(min(unknown))}; /v1/elements lists them")
    locked = tree.lock_subtrees(tx, {element.key for element in named.values()})
    new = [_new(one, locked[named[one.element].key], now_s) for one in sent.orders]
    already = book.of_elements(tx, {order.element_key for order in new})
    if sent.skip_open:
        new = [order for order in new if not _covering(order, already.get(order.element_key, ()))]
    for key, count in Counter(order.element_key for order in new).items():
        if count + len(already.get(key, ())) > _MOST_OPEN:
            raise ConflictError(
                f"{quoted(locked[key].id)} would have over {_MOST_OPEN} open orders; install or cancel some"
            )
    made = book.add(tx, [order._replace(request_key=request[0], request_hash=request[1]) for order in new])
    _record(tx, [_Change(locked[order.element_key], None, order) for order in made], now_s, by)
    return made


def _new(sent: NewOrder, element: Element, now_s: int) -> book.Order:
    settings = stored_settings(element.settings)
    due_s = due_after(settings.timezone, settings.lead_time, now_s)
    blank = book.Order(0, element.key, OrderState.PROPOSED, None, None, due_s, None, None, now_s, now_s)
    return _changed(blank, sent, element, now_s)


def _changed(order: book.Order, sent: NewOrder | OrderChange, element: Element, now_s: int) -> book.Order:
    calendar, state = stored_settings(element.settings).calendar, sent.state or OrderState(order.state)
    check_move(OrderState(order.state), state)
    if sent.installed_at and state is not OrderState.INSTALLED:
        raise InvalidInputError(f"installed_at: the order is {state}; send it with the state installed")
    terms = order._replace(
        state=state.value,
        channels=sent.channels or order.channels,
        bandwidth_mhz=sent.bandwidth_mhz or order.bandwidth_mhz,
        due_s=calendar.instant_s(sent.due) if sent.due else order.due_s,
        installed_s=calendar.instant_s(sent.installed_at) if sent.installed_at else order.installed_s,
    )
    if order.state not in OPEN and terms != order:
        raise ConflictError(f"order {order.id} is {order.state}, so only its cost and reference can change")
    if terms.channels and terms.bandwidth_mhz:
        raise InvalidInputError("an order is for channels or for bandwidth_mhz; make another for the other")
    if order.state in OPEN and state is OrderState.INSTALLED:
        installed_s = now_s if terms.installed_s is None else terms.installed_s
        if terms.bandwidth_mhz and installed_s > now_s + DAY_S:
            raise InvalidInputError(
                "installed_at: bandwidth can't be installed ahead of time; set due instead"
            )
        terms = terms._replace(
            installed_s=installed_s, capacity_before=capacity_of(element, terms, installed_s)
        )
    if terms.total != order.total:
        _check_adds(terms, element, now_s)
    return terms._replace(
        **{name: getattr(sent, name) for name in {"cost", "reference"} & sent.model_fields_set}
    )


def _check_adds(order: book.Order, element: Element, now_s: int) -> None:
    """Installing an order that gave the amount to add, in place of the total, would shrink the cell."""
    has = capacity_of(element, order, now_s + 1 if order.installed_s is None else order.installed_s)
    if has is not None and order.total <= has:
        raise InvalidInputError(
            f"{order.setting}: {quoted(element.id)} has {has:g} already, so {order.total:g} adds nothing; "
            f"give the total afterwards, such as {has + order.total:g} to add {order.total:g}"
        )


def _covering(order: book.Order, others: Iterable[book.Order]) -> list[book.Order]:
    return [other for other in others if other.setting == order.setting and other.total >= order.total]


def _record(tx: Connection, changes: Sequence[_Change], now_s: int, by: str | None) -> None:
    log.add(tx, [_difference(change, now_s) for change in changes], now_s, by)
    was_open = [(element, after) for element, before, after in changes if not before or before.state in OPEN]
    install(tx, [pair for pair in was_open if pair[1].state == OrderState.INSTALLED], now_s, by)
    pending.add(tx, {change.element.key for change in changes})
    events.announce(tx, [(element, Order.of(after, element, now_s)) for element, _, after in changes], now_s)


def _difference(change: _Change, now_s: int) -> log.Difference:
    element, before, after = change
    old, new = (
        Order.of(order, element, now_s).model_dump(mode="json") if order else {} for order in change[1:]
    )
    fields = [(name, old.get(name), new[name]) for name in _LOGGED if old.get(name) != new[name]]
    action: Action = "order_changed" if before else "order_created"
    return log.Difference(element, action, [("order", before and before.id, after.id), *fields])


def _replies(tx: Connection, found: Sequence[book.Order], now_s: int) -> list[Order]:
    owners = book.owners(tx, found)
    open_orders = book.of_elements(tx, owners)
    replies = [Order.of(order, owners[order.element_key], now_s) for order in found]
    for order, reply in zip(found, replies, strict=True):
        if order.state in OPEN:
            reply.warnings += _caveats(
                order, owners[order.element_key], open_orders[order.element_key], now_s
            )
    return replies


def _caveats(
    order: book.Order, element: Element, beside: Sequence[book.Order], now_s: int
) -> Iterator[Caveat]:
    if earlier := [other for other in _covering(order, beside) if other.id < order.id]:
        yield Caveat(
            "order_repeated", f"Order {earlier[0].id} is open for as much or more; cancel one of them."
        )
    if (capacity_of(element, order, now_s + 1) or 0) >= order.total:
        yield Caveat("order_overtaken", "The element has this capacity already; install or cancel the order.")
    if element.retired_s is not None and element.retired_s <= max(order.due_s, now_s):
        yield Caveat("element_retired", "The element is retired by the time that the order is due.")
