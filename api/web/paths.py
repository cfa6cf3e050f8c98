"""Paths as the router sees them, and the groups of routes that are treated alike."""

from dataclasses import dataclass
from urllib.parse import unquote_to_bytes

from starlette.types import ASGIApp, Receive, Scope, Send

PROBES = ("/healthz", "/readyz")
TMF642 = "/tmf-api/alarm/v4"
_ANALYSES = (
    "/v1/fit",
    "/v1/forecast",
    "/v1/backtest",
    "/v1/outliers",
    "/v1/intensity",
    "/v1/capacity",
    "/v1/throughput",
    "/v1/incidents/backtest",
)


def route_path(scope: Scope) -> str:
    """The path without the prefix."""
    return str(scope["path"]).removeprefix(scope["root_path"])


def is_analysis(path: str) -> bool:
    """Whether a POST here computes an answer and stores nothing."""
    return path in _ANALYSES or path.startswith("/v1/erlang/")


def takes_files(path: str) -> bool:
    return path in ("/v1/samples", "/v1/inventory") or is_analysis(path)


@dataclass
class RawPaths:
    """Keeps `%2F` in an element's id apart from the slashes between segments; `ElementId` decodes it.

    It also gives every path the prefix, whether or not the proxy has stripped it.
    """

    app: ASGIApp
    prefix: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            segments = (
                unquote_to_bytes(raw).decode(errors="replace") for raw in scope["raw_path"].split(b"/")
            )
            path = "/".join(segment.replace("%", "%25").replace("/", "%2F") for segment in segments)
            scope["path"] = path if f"{path}/".startswith(f"{self.prefix}/") else self.prefix + path
            scope["root_path"] = self.prefix
        await self.app(scope, receive, send)
