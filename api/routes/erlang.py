"""The Erlang toolkit."""

from busyhour.api.routes.analysis import analysis_router

router = analysis_router("Erlang")
