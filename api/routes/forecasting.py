"""Fits, forecasts and backtests of a series in the request."""

from busyhour.api.routes.analysis import analysis_router
from busyhour.api.schemas.forecasting import (
    BacktestReply,
    BacktestRequest,
    FitReply,
    FitRequest,
    ForecastReply,
    ForecastRequest,
)
from busyhour.api.services import forecasting

router = analysis_router("Forecasting")


@router.post("/fit", summary="Fit the published harmonic regression")
def fit_series(request: FitRequest) -> FitReply:
    """Coefficients with Wald tests, the ANOVA table, and residual checks with their data to plot."""
    return forecasting.fit(request.load(), request)


@router.post("/forecast", summary="Forecast a series")
def forecast_series(request: ForecastRequest) -> ForecastReply:
    """Mean, median and bands from the period after the series' last, with the model that they came from."""
    return forecasting.forecast(request.load(), request)


@router.post("/backtest", summary="Score forecasting methods on a series' own past")
def backtest_series(request: BacktestRequest) -> BacktestReply:
    """Error, interval score and coverage from rolling origins, beside seasonal naive."""
    return forecasting.backtest(request.load(), request)
