"""The states of an order, and the moves between them."""

from enum import StrEnum

from busyhour.core.errors import ConflictError


class OrderState(StrEnum):
    PROPOSED = "proposed"
    APPROVED = "approved"
    ORDERED = "ordered"
    INSTALLED = "installed"
    CANCELLED = "cancelled"

    @property
    def next_states(self) -> list["OrderState"]:
        """An open order moves forward, by any number of steps.

        >>> [str(state) for state in OrderState.ORDERED.next_states]
        ['installed', 'cancelled']
        """
        states = list(OrderState)
        return states[states.index(self) + 1 :] if self in OPEN else []


OPEN = (OrderState.PROPOSED, OrderState.APPROVED, OrderState.ORDERED)
ON_ORDER = (OrderState.APPROVED, OrderState.ORDERED)
"""Those that count in plans."""


def check_move(old: OrderState, new: OrderState) -> None:
    """Staying in a state is allowed, so that a request can be repeated."""
    if new is old or new in old.next_states:
        return
    remedy = (
        f"it can become {' or '.join(old.next_states)}" if old in OPEN else "that is final, so make a new one"
    )
    raise ConflictError(f"state: an order that is {old} can't become {new}; {remedy}")
