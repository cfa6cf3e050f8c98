"""The analyses of a series, on stored history and with the element's settings."""

from busyhour.api.context import Context
from busyhour.api.schemas import models as schemas
from busyhour.api.schemas.forecasting import BacktestReply, FitReply
from busyhour.api.schemas.intensity import IntensityReply
from busyhour.api.schemas.outliers import DetectionOptions, OutlierOptions, OutliersReply
from busyhour.api.services import forecasting
from busyhour.api.services.history import load_history
from busyhour.api.services.intensity import intensity_of_series
from busyhour.api.services.outliers import outliers as find_outliers


def fit(context: Context, element_id: str, query: schemas.StoredFitQuery) -> FitReply:
    return forecasting.fit(load_history(context, element_id, query)[1], query)


def backtest(context: Context, element_id: str, query: schemas.StoredBacktestQuery) -> BacktestReply:
    return forecasting.backtest(load_history(context, element_id, query)[1], query)


def outliers(context: Context, element_id: str, query: schemas.StoredOutlierQuery) -> OutliersReply:
    source, history = load_history(context, element_id, query)
    live = source.settings.detection_over(context.settings.detection)
    options = dict(live) | {
        name: getattr(query, name) for name in query.model_fields_set if name in DetectionOptions.model_fields
    }
    return find_outliers(history, OutlierOptions(**options, since=query.since))


def intensity(context: Context, element_id: str, query: schemas.StoredIntensityQuery) -> IntensityReply:
    source, history = load_history(context, element_id, query)
    return intensity_of_series(history, query, source.settings.site)
