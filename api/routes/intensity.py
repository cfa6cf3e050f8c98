"""Moment-matched intensity functions and their losses."""

from busyhour.api.routes.analysis import analysis_router

router = analysis_router("Intensity")
