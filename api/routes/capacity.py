"""Capacity planning for a series in the request."""

from busyhour.api.routes.analysis import analysis_router

router = analysis_router("Capacity")
