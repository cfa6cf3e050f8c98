"""Parquet files, which are read as the table that they hold.

The library doesn't tell how a column is stored, and refuses a whole file for one annotation that it doesn't
know. So the schema at the start of the footer is read here. It is written in Thrift's compact protocol.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from io import SEEK_END, BytesIO
from pathlib import Path
from typing import Any

from busyhour.core.formats import limits
from busyhour.core.formats.common.unpacking import Source
from busyhour.core.formats.reading import Reading
from busyhour.core.formats.tables.conversion import converted, own_table
from busyhour.core.formats.tables.delimited import Table

# Numbers from parquet.thrift.
_SCHEMA, _TYPE, _NAME, _CHILDREN, _LOGICAL_TYPE = 2, 1, 4, 5, 10
_INT96, _UUID, _LAST_KNOWN_TYPE = 3, 14, 15
_LONGEST_SCHEMA_BYTES = 4 * limits.MIB


def is_parquet(start: bytes) -> bool:
    return start.startswith(b"PAR1") and not start[4:5].isalnum()


@contextmanager
def open_parquet(source: Source, reading: Reading, _: Callable[[Table], int]) -> Iterator[Table]:
    reading.layout.format = "parquet"
    with (
        converted(source, reading, "the Parquet file", limits.MAX_PARQUET_BYTES, prepare) as tables,
        own_table(tables[""]) as table,
    ):
        yield table


def prepare(path: Path) -> dict[str, str]:
    """Disarm the annotations that are newer than the library, and name the `int96` and `uuid` columns."""
    kinds: dict[str, str] = {}
    # A footer that makes no sense is the library's to refuse.
    with (
        path.open("r+b") as file,
        suppress(AttributeError, LookupError, TypeError, ValueError, RecursionError),
    ):
        end = file.seek(0, SEEK_END) - 8
        file.seek(max(end, 0))
        if (start := end - int.from_bytes(file.read(4), "little")) < 4:
            return kinds
        file.seek(start)
        nested = -1
        for column in _Thrift(file.read(_LONGEST_SCHEMA_BYTES)).schema()[1:]:
            at, annotation = column.get(_LOGICAL_TYPE, (0, {}))
            if max(annotation, default=0) > _LAST_KNOWN_TYPE:
                # Readers skip a field whose number they don't know, and the column stays plain bytes.
                file.seek(start + at)
                file.write(b"\xfc")
            if nested <= 0 and (column.get(_TYPE, (0, 0))[1] == _INT96 or _UUID in annotation):
                kinds[column[_NAME][1].decode()] = "uuid" if _UUID in annotation else "int96"
            nested = max(nested - 1, 0) + column.get(_CHILDREN, (0, 0))[1]
    return kinds


class _Thrift:
    def __init__(self, content: bytes) -> None:
        self._stream = BytesIO(content)

    def schema(self) -> Any:
        return next((value for number, _, value in self._fields() if number == _SCHEMA), [])

    def _fields(self) -> Iterator[tuple[int, int, Any]]:
        """Each field of a struct: its number, its position and its value."""
        number = 0
        while head := self._stream.read(1)[0]:
            at = self._stream.tell() - 1
            number = number + (head >> 4) if head >> 4 else self._signed()
            yield number, at, self._value(head & 15)

    def _value(self, kind: int) -> Any:
        match kind:
            case 1 | 2:
                return kind == 1
            case 3 | 7:
                return self._stream.read(1 if kind == 3 else 8)
            case 4 | 5 | 6:
                return self._signed()
            case 8:
                return self._stream.read(min(self._unsigned(), _LONGEST_SCHEMA_BYTES))
            case 9 if (head := self._stream.read(1)[0]) & 15 == 12:
                return [self._value(12) for _ in range(self._unsigned() if head >> 4 == 15 else head >> 4)]
            case 12:
                return {number: (at, value) for number, at, value in self._fields()}
        raise ValueError("no schema has such a field")

    def _unsigned(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            number |= ((byte := self._stream.read(1)[0]) & 127) << shift
            if byte < 128:
                break
        return number

    def _signed(self) -> int:
        return ((number := self._unsigned()) >> 1) ^ -(number & 1)
