"""One request to a receiver."""

import socket
from collections.abc import Collection, Mapping
from ipaddress import ip_address
from typing import NamedTuple

import httpx2

from busyhour.api.notifications.destinations import check_address, checked_url
from busyhour.core.errors import InvalidInputError

TIMEOUT_S = 5


class Message(NamedTuple):
    url: str
    body: str
    headers: Mapping[str, str] = {}


def open_client() -> httpx2.Client:
    """No proxy and no redirect, for either would reach an address that was not checked."""
    return httpx2.Client(
        timeout=TIMEOUT_S, follow_redirects=False, trust_env=False, verify=httpx2.create_ssl_context()
    )


def post(client: httpx2.Client, message: Message, allowed_hosts: Collection[str]) -> str | None:
    """What went wrong, if anything did. It never holds the URL, which may have a secret in it."""
    try:
        url = checked_url(message.url, allowed_hosts)
        found = socket.getaddrinfo(url.raw_host, None, type=socket.SOCK_STREAM)
        addresses = list(dict.fromkeys(str(entry[4][0]) for entry in found))
        for address in addresses:
            check_address(ip_address(address))
        status = _post_to_any(client, url, addresses[:2], message)
    except InvalidInputError as error:
        return str(error)
    except (OSError, UnicodeError, httpx2.HTTPError) as error:
        return f"{type(error).__name__}: {error}"[:300]
    return None if 200 <= status < 300 else f"it answered {status}"


def _post_to_any(client: httpx2.Client, url: httpx2.URL, addresses: list[str], message: Message) -> int:
    """Connects to the very addresses that were checked, so that a second look-up can't give another."""
    try:
        with client.stream(
            "POST",
            url.copy_with(host=addresses[0]),
            content=message.body,
            headers={**message.headers, "host": url.netloc.decode(), "content-type": "application/json"},
            extensions={"sni_hostname": url.raw_host.decode()},
        ) as reply:
            return reply.status_code
    except (httpx2.ConnectError, httpx2.ConnectTimeout):
        if len(addresses) == 1:
            raise
        return _post_to_any(client, url, addresses[1:], message)
