"""Hands a file to the reader for its content."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import polars as pl

from busyhour.core.formats.reading import Reading, ReadOptions
from busyhour.core.formats.samples_json import read_json
from busyhour.core.series import BadRows, Rows, parse_stamp


def read(file: BinaryIO, options: ReadOptions, bad: BadRows) -> Reading:
    """Start to read a seekable file, which must stay open until the batches are used up."""
    reading = Reading(options, bad, interval_s=options.interval_s)
    reading.layout.stamps = options.stamps or "start"
    file.seek(0)
    body = file.read()
    reading.batches = read_json(body, reading) if body.lstrip()[:1] in b"{[" else _read_csv(body)
    return reading


def _read_csv(body: bytes) -> Iterator[Rows]:
    table = pl.read_csv(body, infer_schema=False)
    names, element = np.unique(table["element"].to_numpy(), return_inverse=True)
    time_s, is_local = np.array([parse_stamp(stamp) for stamp in table["timestamp"]], np.int64).T
    value = table["value"].cast(pl.Float64).to_numpy()
    yield Rows(names.tolist(), element, time_s, is_local.astype(bool), value, np.arange(len(table)) + 2)
