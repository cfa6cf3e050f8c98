"""Tables in binary formats, turned into CSV by a process of their own."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from busyhour.core.errors import InvalidInputError
from busyhour.core.formats import limits
from busyhour.core.formats.common.unpacking import Source, capped, plain
from busyhour.core.formats.limits import MIB, format_size, past_limit
from busyhour.core.formats.reading import Reading, ReadOptions
from busyhour.core.formats.tables import to_csv
from busyhour.core.formats.tables.delimited import Table
from busyhour.core.series import BadRows

_REMEDY = "save it as CSV"


@contextmanager
def converted(
    source: Source,
    reading: Reading,
    what: str,
    limit_bytes: int,
    prepare: Callable[[Path], dict[str, str]] | None = None,
) -> Iterator[dict[str, Path]]:
    """The CSV of each table in a file of the layout's format, by name. `prepare` hints at its columns."""
    with TemporaryDirectory(prefix="busyhour-") as folder:
        path = Path(folder, f"sent.{reading.layout.format}")
        with path.open("wb") as file:
            file.writelines(capped(source, limit_bytes, what, _REMEDY))
        names = _convert(path, reading, what, prepare(path) if prepare else {})
        yield {name: path.with_name(f"{number}.csv") for number, name in enumerate(names)}


@contextmanager
def own_table(path: Path) -> Iterator[Table]:
    """The CSV is our own, so neither the user's options for text nor the layout have a part in it."""
    with path.open("rb") as file:
        yield Table(plain(file), Reading(ReadOptions(), BadRows()), "comma")


def _convert(path: Path, reading: Reading, what: str, hints: dict[str, str]) -> list[str]:
    size_bytes, most_bytes = path.stat().st_size, max(reading.options.memory_bytes - 60 * MIB, 64 * MIB)
    memory_bytes = min(most_bytes, most_bytes * 2 // 5 + 100 * size_bytes)
    patience_s = limits.MAX_CONVERSION_S * max(1, most_bytes // (640 * MIB))
    # Parquet packs regular stamps and repeated names to next to nothing.
    written_bytes = limits.most_unpacked_bytes(10 * size_bytes)
    reading.claim(memory_bytes)
    command = [sys.executable, "-P", to_csv.__file__, str(path), str(memory_bytes), str(written_bytes)]
    try:
        done = subprocess.run(
            command,
            input=json.dumps(hints).encode(),
            capture_output=True,
            env=os.environ | to_csv.ENVIRONMENT,
            timeout=patience_s,
        )
    except subprocess.TimeoutExpired:
        raise past_limit(f"the time to open {what}", f"{patience_s} s", _REMEDY) from None
    if done.returncode < 0 or done.returncode == to_csv.OUT_OF_MEMORY:
        remedy = f"{_REMEDY}, or raise BUSYHOUR_REQUEST_MEMORY_MIB"
        raise past_limit(f"the memory to open {what}", format_size(memory_bytes), remedy)
    if done.returncode == to_csv.TOO_LONG:
        raise past_limit("the unpacked size", format_size(written_bytes))
    if done.returncode:
        raise InvalidInputError(f"{what} is damaged, protected by a password, or of another kind; {_REMEDY}")
    names: list[str] = json.loads(done.stdout)
    return names
