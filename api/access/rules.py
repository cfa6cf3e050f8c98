"""Which requests need which key, and which an open service must still refuse."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit

from busyhour.api.access.keys import KeyScope
from busyhour.api.web.paths import PROBES, TMF642, is_analysis

READING = ("GET", "HEAD")
_PAGES = ("/", "", "/docs", "/openapi.json", *PROBES)
_PAGE_FILES = ("/static/", "/static-offline-docs/")


def needed_scope(method: str, path: str) -> KeyScope | None:
    """None for what holds no data. A route that no rule names needs a key like any other.

    >>> [str(needed_scope("POST", path)) for path in ("/v1/forecast", "/v1/samples", "/v1/receivers")]
    ['read', 'write', 'admin']
    """
    if method in READING and (path in _PAGES or path.startswith(_PAGE_FILES)):
        return None
    if path.startswith(("/v1/receivers", f"{TMF642}/hub")):
        return KeyScope.ADMIN
    return KeyScope.READ if method in READING or (method == "POST" and is_analysis(path)) else KeyScope.WRITE


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host == "localhost"


def is_addressed_to_loopback(headers: Mapping[str, str]) -> bool:
    """Another site can point its own name at 127.0.0.1, and its pages then count as ours, but for this."""
    with suppress(ValueError):
        return is_loopback(urlsplit(f"//{headers.get('host', 'localhost')}").hostname or "")
    return False


def is_from_another_site(headers: Mapping[str, str], trusted_origins: Collection[str]) -> bool:
    """Whether a browser sent this for a page that isn't ours or trusted. Programs send neither header."""
    origin = headers.get("origin")
    if origin in trusted_origins:
        return False
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    return origin is not None and origin.partition("://")[2] != headers.get("host")
