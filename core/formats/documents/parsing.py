"""Parses JSON, and hands it to the reader for its kind."""

import json
import re
from collections.abc import Iterator

from busyhour.core.errors import InvalidInputError
from busyhour.core.formats import limits
from busyhour.core.formats.common.text import opening
from busyhour.core.formats.common.unpacking import Source, capped
from busyhour.core.formats.documents.prometheus import is_prometheus, read_prometheus
from busyhour.core.formats.documents.samples import read_samples
from busyhour.core.formats.reading import Claim, Reading
from busyhour.core.series import Rows

_BYTES_PER_PART = 100


def is_json(start: bytes) -> bool:
    """Whether content that starts so is meant as JSON. A title such as [Report] is not."""
    return bool(re.match(r'((```|//).*\n)?\{|\[\s*([-\d.]+\s*,|["{\[\]]|$)', opening(start)))


def read_json(source: Source, reading: Reading) -> Iterator[Rows]:
    chunks = capped(source, limits.MAX_JSON_BYTES, "the JSON", "send it in parts, or as CSV")
    document = parse_json(b"".join(chunks), reading.claim)
    if isinstance(document, dict) and is_prometheus(document):
        return read_prometheus(document, reading)
    return read_samples(document, reading)


def parse_json(body: bytes, claim: Claim = lambda size_bytes: None) -> object:
    # Parsed, a list of empty objects takes 25 times its size, so the parts are counted first.
    if (parts := sum(map(body.count, (b",", b"{", b"[")))) > limits.MAX_JSON_PARTS:
        raise limits.past_limit("the number of values in the JSON", f"{limits.MAX_JSON_PARTS:,}")
    claim(_BYTES_PER_PART * parts + 2 * len(body))
    try:
        # The hook changes nothing, but calling it lets other threads run during a long parse.
        return json.loads(body, object_hook=lambda found: found)
    except (ValueError, RecursionError) as error:
        raise InvalidInputError(f"the body is not valid JSON: {error}") from None
