"""What an element's catalogue asks for the capacity that it needs."""

from collections.abc import Sequence
from typing import NamedTuple

from busyhour.api.network.equipment import Upgrade
from busyhour.api.network.settings import ElementSettings
from busyhour.core.capacity.planning import lead_weeks
from busyhour.core.orders.prices import cheapest


class Price(NamedTuple):
    cost: float
    capacity: float
    upgrades: list[tuple[Upgrade, int]]


def on_offer(settings: ElementSettings, *, bandwidth: bool) -> Sequence[Upgrade]:
    return [upgrade for upgrade in settings.upgrades or () if (upgrade.channels is None) == bandwidth]


def capacity_added(upgrade: Upgrade) -> float:
    return upgrade.channels or upgrade.bandwidth_mhz or 0


def price(settings: ElementSettings, channels: int, bandwidth_mhz: float) -> Price | None:
    """The cheapest upgrades that add so much of the one or the other. None if there is nothing to buy."""
    if not settings.upgrades or (needed := max(channels, bandwidth_mhz)) <= 0:
        return None
    upgrades = on_offer(settings, bandwidth=channels <= 0)
    # The date to order by allows for the element's lead time, so a slower upgrade would come too late.
    if settings.lead_time:
        weeks = lead_weeks(settings.lead_time)
        upgrades = [upgrade for upgrade in upgrades if lead_weeks(upgrade.lead_time) <= weeks] or upgrades
    mix = cheapest(tuple((capacity_added(upgrade), upgrade.cost) for upgrade in upgrades), needed)
    return mix and Price(
        mix.cost, mix.capacity, [pair for pair in zip(upgrades, mix.counts, strict=True) if pair[1]]
    )
