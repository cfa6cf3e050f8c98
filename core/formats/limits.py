"""What one file may hold. A year of hours from 43,000 cells fits each limit."""

from busyhour.core.errors import TooLargeError

MIB = 2**20
GIB = 2**30

MAX_UPLOAD_BYTES = 32 * GIB
MAX_SERIES_FILE_BYTES = GIB
"""For an analysis, which takes one series."""
MAX_UNPACKED_BYTES = 64 * GIB
MAX_PACKING_RATIO = 500
"""Deflate reaches 1,000 only on one repeated byte; traffic files reach 5 to 100."""
MAX_JSON_BYTES = 64 * MIB
MAX_JSON_SAMPLES = 1_000_000
MAX_JSON_PARTS = 5_000_000
"""Numbers, strings, lists and objects."""
MAX_WORKBOOK_BYTES = 256 * MIB
MAX_PARQUET_BYTES = 2 * GIB
MAX_CONVERSION_S = 120
"""For opening one workbook or Parquet file, in each 640 MiB of memory that it may take."""
MAX_ARCHIVED_FILES = 20_000
MAX_ARCHIVED_CONVERSIONS = 100
"""Workbooks and Parquet files in one archive. Each takes a process of its own."""
MAX_ROW_BYTES = 16 * MIB
MAX_ROWS = 2_000_000_000
MAX_UNTIMED_ROWS = 250_000
"""Rows that are skipped or left out for want of a time. Each is looked at singly, which is slow."""
MAX_COLUMNS = 100_000
MAX_TEXT_ROWS = 500_000
MAX_TEXT_CELLS = 20_000_000
"""Of a table that is held whole, as an inventory is."""
MAX_CALL_RECORDS = 5_000_000
BYTES_PER_CALL = 140
"""The memory that reading and storing a call record takes."""
MAX_NAME_LENGTH = 500
MAX_METRICS = 5_000
MAX_METRIC_LENGTH = 100


def most_unpacked_bytes(packed_bytes: int) -> int:
    return min(MAX_UNPACKED_BYTES, max(64 * MIB, MAX_PACKING_RATIO * packed_bytes))


def format_size(size_bytes: int) -> str:
    """
    >>> format_size(64 * MIB), format_size(32 * GIB), format_size(1000)
    ('64 MiB', '32 GiB', '1,000 bytes')
    """
    for unit_bytes, unit in ((GIB, "GiB"), (MIB, "MiB")):
        if size_bytes >= unit_bytes:
            return f"{size_bytes / unit_bytes:.4g} {unit}"
    return f"{size_bytes:,} bytes"


def past_limit(what: str, limit: str, remedy: str = "send it in parts") -> TooLargeError:
    return TooLargeError(f"{what} is past the limit of {limit}; {remedy}")
