"""Fits, forecasts and backtests of a series in the request."""

from busyhour.api.routes.analysis import analysis_router

router = analysis_router("Forecasting")
