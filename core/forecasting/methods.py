"""One way in to every method."""

from dataclasses import replace

from busyhour.core.errors import Caveat
from busyhour.core.forecasting.auto import fit_auto
from busyhour.core.forecasting.model import Method, Model
from busyhour.core.forecasting.naive import fit_naive
from busyhour.core.forecasting.published import GaussianOptions, fit_gaussian
from busyhour.core.series import Series

_DEFAULTS = GaussianOptions()


def fit_model(series: Series, method: Method = Method.AUTO, options: GaussianOptions = _DEFAULTS) -> Model:
    """Fit a method to a series. Only `gaussian` has options."""
    if method == Method.GAUSSIAN:
        return fit_gaussian(series, options).model
    model = fit_auto(series) if method == Method.AUTO else fit_naive(series)
    if options == _DEFAULTS:
        return model
    ignored = Caveat("options_ignored", f"{method} takes no fit options; they apply to the method gaussian")
    return replace(model, warnings=(*model.warnings, ignored))
