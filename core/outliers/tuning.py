"""Every number in `auto` and in the rules for KPIs that was chosen rather than derived."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The baseline
    level_days: int = 5
    """The level is the median of this many days, so a rise is learned on its third day."""
    quiet_share: float = 0.4
    """Times with less than this share of the day's mean load are quiet; the others are busy."""
    fewest_active: float = 0.25
    """A day on which under this share of the hours had traffic says nothing of the level."""
    warm_weeks: int = 3
    """With fewer weeks of history, verdicts are cautious."""

    # The band
    offset: float = 0.1
    """This share of the typical load is added before the fourth root, which is too steep at 0."""
    bad_day_quantile: float = 0.75
    """Over the days' extreme residuals, this is an ordinary bad day. The worst days don't count."""
    bad_days: float = 2.25
    """How many times further out than on an ordinary bad day one sample must be."""
    sigmas: float = 4.5
    """And at least this many standard deviations. So must a step."""
    persistence: float = 0.5
    """The share of that distance that is enough for each of two hours in a row."""
    step_size: float = 0.7
    """The share of `min_change` that a step needs: by default, down to 65%."""
    hysteresis: float = 0.5
    """A fault is over when traffic has come back this share of the way from its limit."""

    # The rule `outage`
    surprises: tuple[float, float] = (16.0, 5.5)
    """How unlikely a zero must be, in nats: at half the `quiet_share`, and from that share on."""
    total_quiet_share: float = 0.05
    """That share for a group's total, which is zero only if all its cells are."""
    unseen_zeros: float = 0.01
    """The size of a call is such that the baseline would have had this many more zeros."""
    habit_hours: int = 3
    habit_runs: int = 3
    """At a quiet time, so many earlier runs of zeros within so many hours of it are a habit."""
    sleep_days: float = 0.4
    """If a source has zeros on this share of its days, one within those hours is enough, at any time."""
    open_share: float = 0.1
    """Zeros at times with under this share of the present load don't count for either."""

    # The rule `lasting_fall`
    fall_size: float = 0.6
    """The share of `min_change` by which a day must be low: by default, down to 70%."""
    fall_spreads: float = 2.15
    """A day must be low by this many times an ordinary bad difference between days."""
    fall_windows: tuple[int, ...] = (0, 4, 12)
    """In hours ago. Each span between them must be as low, so that a fall is neither over nor brief."""
    fall_coverage: float = 0.75
    """The share of the day's traffic that must have been observed."""
    recovery_sigmas: float = 2.0
    recovery_hours: int = 3
    """A fall clears early when each sample of this many hours is that far above its limit."""


TUNING = Tuning()


@dataclass(frozen=True)
class KpiTuning:
    """For the rules on declared KPIs."""

    rate_hours: int = 3
    """Periods in a row that are all worse than usual are judged together, for up to this long."""
    bad_hour_quantile: float = 0.9
    """Of a day's failure shares."""
    rate_margin: float = 0.01
    """A rate must be at least this much worse than in a usual bad hour."""
    rate_sigmas: float = 3.1
    """And beyond chance by this many standard deviations, which is one time in a thousand."""
    worse_sigmas: float = 0.5
    fewest_failures: int = 5
    severe_shares: tuple[float, ...] = (0.02, 0.1, 0.3)
    """The extra shares of failures from which a rate is minor, major and critical."""
    few_failures: int = 20
    many_failures: int = 500
    """With fewer or more extra failures an hour, it is one step milder or graver."""

    availability_margin: float = 0.08
    """About five minutes of an hour, so that a restart passes."""
    sleep_hours: int = 3
    """How far from its earlier hours of sleep a cell may sleep at most."""
    severe_downtimes: tuple[float, float] = (0.25, 0.75)
    """The extra shares of downtime from which availability is major and critical."""

    telling_loads: tuple[float, float] = (0.1, 0.95)
    """The utilization within which throughput is judged."""
    throughput_sigmas: tuple[float, float] = (5.0, 3.0)
    throughput_hours: int = 2
    """How far below its curve one period must be, or each period of so many hours."""
    light_load: float = 0.25
    """Under this utilization few users are affected, and it is one step milder."""


KPI_TUNING = KpiTuning()
