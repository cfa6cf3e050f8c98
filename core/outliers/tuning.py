"""Every number in `auto` that was chosen by experiment rather than derived."""

from dataclasses import dataclass
from typing import NamedTuple


class Step(NamedTuple):
    """What a step needs if it has held for so many hours."""

    hours: int
    size: float
    """As a share of `min_change`."""
    sigmas: float
    """In standard deviations of such steps at this time of day."""


@dataclass(frozen=True)
class Tuning:
    # The baseline
    level_days: int = 5
    """The level is the median of this many days, so a rise is learned on its third day."""
    quiet_share: float = 0.4
    """Times with less than this share of the day's mean load are quiet; the others are busy."""
    closed_day: float = 0.2
    """A weekday with less than this share of the median day's traffic says nothing of the level."""
    fewest_active: float = 0.25
    """Nor does a day on which under this share of the hours had traffic."""
    warm_weeks: int = 3
    """With fewer weeks of history, verdicts are cautious."""

    # The noise
    offset: float = 0.02
    """This share of the mean load is added before the fourth root, which is too steep at 0."""
    sigmas_per_median: float = 1.4
    """A Gaussian's standard deviation over the mean of small samples' median absolute values."""
    least_sigma: float = 2.5e-4
    """On the fourth-root scale, so a thousandth of the load."""
    bad_day_quantiles: tuple[float, float] = (0.6, 0.85)
    """Their mean, over the days' extreme residuals, is an ordinary bad day. The worst days don't count."""
    widening_per_log_period: float = 0.08
    """With n periods an hour noise has more chances, and limits widen by this times ln n."""

    # The rules `deviation` and `persistence`
    deviation_bad_days: float = 2.5
    """How many times further out than on an ordinary bad day one sample must be."""
    deviation_sigmas: float = 4.75
    """And at least this many standard deviations."""
    persistence_bad_days: float = 1.75
    persistence_sigmas: float = 2.1
    """The same for each of two hours in a row."""
    persistence_upward: float = 1.3
    """A rise must be this many times further out, as bursts often last two hours."""
    special_day_widening: float = 1.5
    """For holidays and days worked by decree, of which little is known."""
    quiet_floor: float = 0.5
    """At quiet times, `min_change` is measured on this share of the day's mean load."""
    poisson_sigmas: tuple[float, float] = (3.4, 4.5)
    """The chance variation of a count of calls that is allowed, downward and upward."""
    alternative_width: float = 0.7
    """The share of the band's half-width that is allowed around another load that would be no fault."""
    clear_shift: float = 1.5
    """After the level has changed by this factor, a return to the former one is no fault."""

    # The rule `step`
    step_reference_hours: int = 3
    """A step is measured from the median of this many hours before it."""
    steps: tuple[Step, ...] = (Step(hours=1, size=0.65, sigmas=5.0), Step(hours=2, size=0.4, sigmas=3.5))
    step_residual_sigmas: float = 3.0
    """The sample must also be this far from its expected value, so that a recovery is no step."""
    step_upward: float = 2.0
    """A step up needs this many times the evidence, as traffic has bursts."""
    step_least_offsets: float = 3.0
    """The load must be this many times the offset, so that one call on sparse counts is no step."""
    step_quiet_floor: float = 0.25
    """As `quiet_floor`."""

    # The rule `outage`. Pairs hold at the two `outage_load_shares`, and are interpolated between.
    outage_load_shares: tuple[float, float] = (0.2, 0.6)
    """Of the day's mean load."""
    outage_surprise: tuple[float, float] = (16.0, 5.5)
    """How unlikely a zero must be, in nats. A missed outage costs more when it is busy."""
    total_load_shares: tuple[float, float] = (0.0, 0.08)
    """Where those figures hold for a group's total, which is zero only if all its cells are."""
    never_idle_prior: tuple[float, float] = (0.0, 6.0)
    """The log prior odds for traffic so dense that it is never zero by chance."""
    outage_share: float = 0.01
    """The prior share of samples that are zero through a fault."""
    call_size_slack: float = 1.5
    """How many times larger than the variance over the mean a call may be."""
    longest_run: int = 32
    """Of the zeros before a zero, this many add to its evidence."""
    habit_hours: int = 3
    """Earlier zeros within this many hours of the time of day tell whether zeros are a habit."""
    habit_runs: int = 3
    habit_load_share: float = 0.5
    """They are if there were this many runs of them, and the load is under this share of the day's."""
    habit_like_load: float = 0.4
    """Only zeros at times with at least this share of the expected load count."""
    sleep_days: float = 0.4
    sleep_load: float = 0.1
    """A source sleeps if on this share of days it is zero at times with that share of its mean load."""
    sleep_like_load: float = 0.05
    """Then any zero near this time of day makes a habit, and this replaces `habit_like_load`."""

    # The rule `lasting_fall`
    fall_size: float = 0.6
    """The share of `min_change` by which a day must be low: by default to 70%."""
    fall_sigmas: float = 3.5
    """And by this many standard deviations of the days' log levels."""
    fall_noise_quantile: float = 0.75
    """That deviation is scaled from this quantile of differences: the median misses heavy tails."""
    fall_windows: tuple[int, ...] = (0, 4, 12)
    """In hours ago. Each span between them must be as low, so that a fall is neither over nor brief."""
    fall_coverage: float = 0.75
    """The share of the day's traffic that must have been observed."""
    fall_hysteresis: float = 0.5
    """A fall clears when the day's shortfall is under this share of the limit that raised it."""
    recovery_sigmas: float = 2.0
    recovery_hours: int = 3
    """Or sooner, when each sample of this many hours is that far above the limit."""

    # Episodes
    hysteresis: float = 0.5
    """A sample beyond this share of the band's half-width is no sign of recovery."""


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
