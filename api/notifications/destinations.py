"""Where the service may be told to send requests. These rules look nothing up and open nothing."""

import socket
from collections.abc import Collection
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

from httpx2 import URL, InvalidURL

from busyhour.core.errors import InvalidInputError, quoted

Address = IPv4Address | IPv6Address
_NAT64 = ip_network("64:ff9b::/96")
_METADATA = (ip_address("fd00:ec2::254"), ip_address("100.100.100.200"))
"""The cloud metadata services that are not link-local."""


def checked_url(text: str, allowed_hosts: Collection[str]) -> URL:
    """`allowed_hosts` has names, `*.domain` patterns and networks; if it is empty, any host is allowed."""
    try:
        url = URL(text)
        is_usable = url.scheme in ("http", "https") and url.host and 0 < (url.port or 80) < 65536
    except (InvalidURL, ValueError):
        is_usable = False
    if not is_usable:
        raise InvalidInputError("url: this is not an http or https URL; write it like https://host/path")
    address = _literal(url.host)
    if address:
        check_address(address)
    if allowed_hosts and not any(_matches(url.host, address, entry.lower()) for entry in allowed_hosts):
        raise InvalidInputError(f"url: the host {quoted(url.host)} is not in BUSYHOUR_RECEIVER_HOSTS")
    return url


def check_address(address: Address) -> None:
    """Also for each address that a name resolves to, just before it is connected to."""
    if isinstance(address, IPv6Address):
        translated = IPv4Address(address.packed[-4:]) if address in _NAT64 else None
        address = address.ipv4_mapped or translated or address
    if address.is_link_local or address.is_multicast or address.is_unspecified or address in _METADATA:
        raise InvalidInputError(f"url: {address} is a link-local or reserved address; use the receiver's own")


def without_password(text: str) -> str:
    url = URL(text)
    return str(url.copy_with(username=url.username, password="hidden")) if url.password else text


def _literal(host: str) -> Address | None:
    with suppress(ValueError):
        return ip_address(host)
    with suppress(
        OSError, ValueError
    ):  # the resolver also takes an address as one number, or in hex or octal
        return IPv4Address(socket.inet_aton(host))
    return None


def _matches(host: str, address: Address | None, entry: str) -> bool:
    if address:
        with suppress(ValueError):
            return address in ip_network(entry, strict=False)
        return False
    return host == entry or (entry.startswith("*.") and host.endswith(entry[1:]))
