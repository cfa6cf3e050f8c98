"""Erlang B where a share of blocked callers try again, late enough to arrive as fresh Poisson calls."""

import numpy as np
from numpy.typing import ArrayLike

from busyhour.core.arrays import Floats, Ints
from busyhour.core.errors import InvalidInputError
from busyhour.core.loss.erlang_b import carried_traffic, channels_for, offered_for
from busyhour.core.loss.solving import floats, root


def attempted_traffic(channels: ArrayLike, offered_erlang: ArrayLike, retry_share: ArrayLike) -> Floats:
    """First attempts and retries together: the A' that solves A' = A + r A' B(n, A').

    >>> attempted_traffic(1, 0.5, 1).round(9).item()
    1.0
    """
    n, fresh, retry = floats(channels, offered_erlang, retry_share)
    if (endless := (retry == 1) & (fresh >= n) & (fresh > 0)).any():
        raise InvalidInputError(
            f"with retry_share 1 no caller gives up, so {fresh[endless][0]:g} E on {n[endless][0]:g} "
            "channels piles up for ever; add channels or lower retry_share"
        )
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if_all_blocked = fresh / (1 - retry)
        if_all_carried = np.where(fresh < n, fresh * (1 + 1 / (n - fresh)), np.inf)
    most = np.where(fresh > 0, np.minimum(if_all_blocked, if_all_carried), 0)
    return root(_surplus, fresh, most, n, fresh, retry)


def _surplus(attempted: Floats, n: Floats, fresh: Floats, retry: Floats) -> Floats:
    """Traffic that leaves, served or giving up, less that which comes fresh."""
    return (1 - retry) * attempted + retry * carried_traffic(n, attempted) - fresh


def channels_for_retries(offered_erlang: ArrayLike, target_loss: ArrayLike, retry_share: ArrayLike) -> Ints:
    """The fewest channels that block no more than the target share of attempts."""
    fresh, target, retry = floats(offered_erlang, target_loss, retry_share)
    return channels_for(fresh / (1 - retry * target), target)


def offered_for_retries(channels: ArrayLike, target_loss: ArrayLike, retry_share: ArrayLike) -> Floats:
    """The load of first attempts at which the channels block just the target share of attempts."""
    n, target, retry = floats(channels, target_loss, retry_share)
    return offered_for(n, target) * (1 - retry * target)
