"""Range queries to a Prometheus server, or to one with the same HTTP API."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import httpx2

from busyhour.core.errors import BusyhourError, InvalidInputError, TooLargeError, quoted
from busyhour.core.formats.documents.prometheus import why_partial

MOST_POINTS = 10_000
"""Of one series in a reply. Prometheus refuses more than 11,000."""
_MOST_BYTES = 32 * 2**20
_TIMEOUT_S = 130
"""Prometheus itself gives a query two minutes, and then says so."""
_TOO_MUCH = re.compile(
    # Prometheus, and the servers that use its engine
    r"would load too many samples|exceeded maximum resolution|query timed out|context deadline exceeded"
    # Thanos, Cortex and Mimir
    r"|exceeded (chunks|samples|bytes) limit|query time range exceeds"
    r"|query hit the (max number of|aggregated) chunks"
    r"|err-mimir-max-(estimated-)?(chunks|memory|total-query-length|query-length)"
    # VictoriaMetrics
    r"|-search\.max(Samples|Points|QueryDuration|MemoryPerQuery)|timeout exceeded"
    r"|not enough memory for processing"
)
"""The refusals that a shorter range may avoid. One of too many requests or series is not among them."""
_AS_ASKED = {"partial_response": "false", "deny_partial_response": "1", "nocache": "1"}
"""Thanos and VictoriaMetrics would answer in part, and the latter moves the instants to suit its cache."""
_HEADER = re.compile(r"([\w!#$%&'*+.^`|~-]+):[ \t]*([!-~][ -~]*?) *", re.ASCII)


class NoAnswerError(BusyhourError):
    """The server is down, starting, answers only in part, or is not the one that it was taken for."""


class RangeReply(NamedTuple):
    document: dict[str, Any]

    @property
    def series(self) -> list[Any]:
        return list(self.document["data"]["result"])

    @property
    def body(self) -> bytes:
        return json.dumps(self.document).encode()

    def only(self, places: Iterable[int]) -> "RangeReply":
        every = self.series
        data = self.document["data"] | {"result": [every[place] for place in places]}
        return RangeReply(self.document | {"data": data})


def parse_header(line: str) -> tuple[str, str]:
    """A complaint never shows it, as it may be a secret."""
    if not (match := _HEADER.fullmatch(line)):
        raise InvalidInputError("--header: write it as 'Name: value', on one line and in ASCII")
    return match[1].lower(), match[2]


@dataclass(frozen=True)
class Prometheus:
    client: httpx2.Client
    url: str
    query: str
    token_file: Path | None = None
    headers: Sequence[tuple[str, str]] = ()

    def range(self, first_s: int, last_s: int, step_s: int) -> RangeReply:
        """The query's values at each step from the first instant to the last, both included."""
        status, body = self._get({"query": self.query, "start": first_s, "end": last_s, "step": step_s})
        match _document(body):
            case {"status": "success", "data": {"result": list(series)}} as document:
                if cause := why_partial(document):
                    raise NoAnswerError(f"Prometheus answered only in part: {quoted(cause, 300)}")
                _check_instants(series, first_s, step_s)
                return RangeReply(document)
            case {"status": "error", "error": str(cause)}:
                is_refusal = status in (400, 422)
                if _TOO_MUCH.search(cause) and "parse error" not in cause:
                    raise TooLargeError(f"Prometheus finds the query too large: {cause}")
                raise (InvalidInputError if is_refusal else NoAnswerError)(f"Prometheus says: {cause}")
        if status == 504:
            raise TooLargeError("the query takes longer than a proxy before Prometheus waits")
        remedy = "; check --token-file, --header, or the user in --url" if status in (401, 403) else ""
        remedy = "; check that --url is that of Prometheus" if status < 400 or status == 404 else remedy
        raise NoAnswerError(
            f"the server answered {status} {quoted(body.decode(errors='replace').strip())}{remedy}"
        )

    def _get(self, parameters: dict[str, str | int]) -> tuple[int, bytes]:
        url, body = httpx2.URL(self.url), bytearray()
        path = (
            url.path.rstrip("/").removesuffix("/query_range").removesuffix("/api/v1") + "/api/v1/query_range"
        )
        try:
            with self.client.stream(
                "GET",
                url.copy_with(path=path).copy_merge_params(_AS_ASKED | parameters),
                headers=[*self.headers, *self._authorization().items()],
                timeout=httpx2.Timeout(_TIMEOUT_S, connect=5),
            ) as reply:
                for chunk in reply.iter_bytes():
                    body += chunk
                    if len(body) > _MOST_BYTES:
                        raise TooLargeError("the reply of Prometheus is too large; narrow --query")
        except httpx2.HTTPError as error:
            raise NoAnswerError(f"Prometheus is out of reach: {error or type(error).__name__}") from None
        return reply.status_code, bytes(body)

    def _authorization(self) -> dict[str, str]:
        """The token is read for each request, as it may be renewed at any time."""
        if self.token_file is None:
            return {}
        try:
            token = self.token_file.read_text("ascii", errors="replace").strip()
        except OSError as error:
            raise NoAnswerError(f"--token-file can't be read: {error.strerror}") from None
        if not (token and token.isascii() and token.isprintable()):
            raise NoAnswerError("--token-file must hold a token on one line, and nothing else")
        return {"authorization": f"Bearer {token}"}


def _check_instants(series: list[Any], first_s: int, step_s: int) -> None:
    for own in series:
        match own:
            case {"values": [[int(time_s) | float(time_s), _], *_]} if round(time_s - first_s) % step_s:
                raise InvalidInputError(
                    "the server moves the instants of a query to its own steps, which are not the cells' "
                    "periods; turn its alignment of queries off, or pull with a shorter --interval"
                )


def _document(body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        return None
