"""Every number of `auto` that was chosen rather than derived.

Levels are natural logarithms, so 0.05 is about 5%. Slopes are per day.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The history
    longest_days: int = 1461
    """Older data is not used."""
    out_of_service_days: int = 28
    """After so many days of zeros, no traffic is forecast."""

    # Outages and glitches
    busy_count: int = 10
    """A time with a smaller median count may be empty by chance. At 10, one Poisson count in 22,000 is 0."""
    rare_zeros: float = 0.075
    """Zeros are outages only at an hour where they make up no more than this share of the busy periods."""
    rare_dead_days: float = 0.15
    """Traffic is intermittent if its empty days are more than a week plus this share of the other days."""
    glitch_peaks: float = 25
    """A glitch is more than this many times the median daily peak."""
    rare_glitches: float = 0.005
    """If more than this share of the values are that high, they are traffic."""

    # Winsorising
    winsor_sigmas: float = 3
    """How far from the median week a value may lie."""
    median_df: float = 0.7
    """The degrees of freedom that a median uses up, as it lies on one of its values."""
    discard_sigmas: float = 9
    """A value further out than this is left out rather than pulled in."""
    recurring_days: int = 4
    """Extremes at one time of day on so many of the last seven days are a new pattern, and stay."""

    # Daily levels
    least_day: float = 0.1
    """A day that holds less than this share of a usual day's traffic says nothing of the level."""
    full_day: float = 0.7
    """Below this share, a day's variance is taken to grow as its traffic falls."""
    least_day_sigma: float = 0.003
    odd_day_sigmas: float = 2.5
    """A day further than this from the days around it is weighted by the inverse square of its distance."""
    last_days_sigmas: float = 4.5
    """The last two days may be the start of a change, so they are only winsorised, at this distance."""
    weekend_deviations: float = 4.5
    """With one week of data, a day this many median absolute deviations from the median is a weekend."""

    # The level's noise, swings and random walk
    swing_memory: float = 0.8
    """The autocorrelation of passing swings from one day to the next."""
    noise_sigmas: tuple[float, float, float] = (0.002, 0.05, 0.9)
    """The least σ that is tried, the centre of its prior, and the largest."""
    swing_sigmas: tuple[float, float, float] = (0.003, 0.05, 0.4)
    walk_sigmas: tuple[float, float, float] = (0.0005, 0.008, 0.1)
    noise_prior_width: float = 2
    """The σ of the Gaussian prior for the logarithm of the noise's σ."""
    movement_prior_df: float = 5
    """The logarithms of the swing's and the walk's σ have a prior like Student's t, with this many df."""

    # Shifts
    shift_sigma: float = 0.4
    """The prior σ of a level shift."""
    shift_odds: float = 0.001
    """The prior odds of a shift on the likeliest day."""
    shift_z: float = 2.7
    """Its evidence is worked out only if it is this many standard errors from 0."""
    split_shift_odds: float = 0.3
    """The prior odds that a shift is spread over the day before or after it too."""
    shortest_shift_days: int = 3
    most_shifts: int = 6
    shift_settles_days: float = 3
    """The chance that a shift is undone falls by a factor of e in this many days."""
    largest_undoing: float = 2
    """A larger shift, as when a cell goes live, counts as this one in the expected undoing."""
    longest_event_days: int = 28
    """Opposite shifts no further apart than this are the start and end of one event."""

    # The slope of the next days
    slope_sigma: float = 0.001
    """The prior σ of the slope for calm traffic: 44% a year. It widens where the slope is clear."""
    slope_sigma_per_noise: float = 0.015
    """What each unit of the days' own σ adds to it."""
    widest_slope_sigma: float = 0.02

    # The curves
    most_harmonics: int = 48
    curve_half_life_days: float = 42
    recent_half_life_days: float = 4
    """For the latest change in the daily shape."""
    pooling_width: float = 0.5
    """The σ of the kernel that averages over harmonics, on the scale of the root of their order."""
    own_power: float = 0.3
    """A weekday contrast is shrunk by this share of its own power, and for the rest by its neighbours'."""
    contrast_threshold: float = 1.5
    """The power below which a contrast is dropped. It is above 1, as contrasts are picked for their power."""
    weekend_prior: tuple[float, ...] = (0, 0, 0, 0, 0.2, 1, 1)
    """How far each day from Monday on is expected to differ from a working day."""
    neighbour_prior: tuple[float, float] = (0.3, 0.5)
    """The prior variance of a day's own difference, and its correlation with the next day's."""
    contrast_prior_weight: float = 4
    """Beside the data's weight of 1 for each harmonic."""
    least_noise_df: float = 3
    """With fewer degrees of freedom, the differences between weekdays stand in for the noise."""
    median_to_mean_power: float = 1.6
    """Scales the median of those differences' power to a mean."""

    # A new shape of the week, and an odd last day
    pattern_weeks: tuple[int, int] = (2, 26)
    """The fewest weeks on either side of a change, and the most that are searched."""
    pattern_contrast: float = 2
    """How many times further the later weeks must lie from the earlier ones than either from their like."""
    pattern_chance_cells: float = 30
    """This over the values in a week is added to that, as weeks of few values differ more by chance."""
    last_day_z: float = 4
    """A last day so many σ from the level is warned of."""
    least_last_day_sigma: float = 0.02
    last_day_doubt: float = 0.3
    """The share of its distance that is then added to the level's σ: about one such day in ten lasts."""

    # Holidays
    holiday_shape_sigma: float = 0.15
    """The prior σ of a holiday's harmonics about the rest day's, as a share of their size."""
    holiday_level_sigma: float = 0.15
    """The prior σ of one holiday's level."""
    most_weekend_drop: float = 0.5
    """The most that a quiet weekend adds to that."""

    # The scatter
    spread_half_life_days: float = 28
    spread_offset: float = 0.1
    """The share of the highest curve that is added to each, so that empty hours have a spread."""
    spread_exponent: float = 0.5
    """Spread grows as the curve to this power: 0 suits Poisson counts, and 1 suits bursty traffic."""
    most_leverage: float = 0.6
    quantile_days: int = 42
    """The residuals of so many days give the quantiles of ε."""
    prior_df: float = 6
    """Until residuals show otherwise, ε follows Student's t with this many degrees of freedom."""
    prior_tail_size: float = 10
    """The prior counts as much as this many residuals beyond a quantile."""
    largest_residual: float = 8
    drift_ahead: float = 6
    """A shape that has drifted goes on drifting. Its variance so far, times this, is added to ε's."""
    most_drift: float = 3
    autocorrelation_days: int = 28
    most_autocorrelation: float = 0.98

    # Forecasts. These apply to stored models too, so a change needs a new storage format.
    handover_days: tuple[int, int] = (7, 21)
    """Between these days ahead, the level of the next days gives way to the model of growth."""
    level_df: float = 5
    """The level's errors follow Student's t, since their variance is itself estimated from few days."""
    expected_load_df: float = 8
    unforeseen_events: tuple[float, float] = (0.008, 0.003)
    """The shares of periods in drops and in surges, such as festivals, that no history announces."""
    restless_sigma: float = 0.025
    """Traffic whose level moves less than this in a week has shown that such events don't touch it."""
    mean_inside_tails: float = 0.11
    """A band that leaves out less than this on a side is stretched to hold the mean."""


TUNING = Tuning()
