"""One way in to every method."""

from dataclasses import replace

from busyhour.core.errors import Caveat
from busyhour.core.forecasting.auto import AutoModel, fit_auto
from busyhour.core.forecasting.model import Method, Model
from busyhour.core.forecasting.naive import fit_naive
from busyhour.core.forecasting.published import GaussianOptions, fit_gaussian
from busyhour.core.forecasting.shares import UNDECLARED, ceiling_of, pinned_caveats
from busyhour.core.growth import fit_growth, weekly_levels_of
from busyhour.core.kpis import Kpi
from busyhour.core.series import Series

_DEFAULTS = GaussianOptions()


def fit_model(series: Series, method: Method = Method.AUTO, options: GaussianOptions = _DEFAULTS) -> Model:
    """Fit a method to a series by itself. Only `gaussian` has options."""
    model = fit_without_growth(series, method, options)
    if isinstance(model, AutoModel):
        return model.with_growth(fit_growth([weekly_levels_of(series)])[0])
    return model


def fit_without_growth(
    series: Series, method: Method, options: GaussianOptions, kpi: Kpi = UNDECLARED
) -> Model:
    """An `auto` model is still to be given its growth, as when that is pooled over a fleet."""
    model: Model
    if method == Method.GAUSSIAN:
        model = fit_gaussian(series, options).model
    else:
        model = fit_auto(series) if method == Method.AUTO else fit_naive(series)
        if options != _DEFAULTS:
            message = f"{method} takes no fit options; they apply to the method gaussian"
            model = replace(model, warnings=(*model.warnings, Caveat("options_ignored", message)))
    if (ceiling := ceiling_of(series, kpi)) is None:
        return model
    return replace(model, ceiling=ceiling, warnings=(*model.warnings, *pinned_caveats(series, kpi)))
