"""Parquet as other programs write it. The synthetic files in `parquet/` come from pyarrow and DuckDB."""

from pathlib import Path

import polars as pl
import pytest

from tests.formats.helpers import listed, read_all, samples
from tests.formats.test_archives import tarred
from tests.formats.test_containers import parquet
from tests.support.traffic import ok, path, stored

FILES = Path(__file__).parent / "parquet"


@pytest.mark.parametrize(
    ("name", "element", "stamp", "unused"),
    [
        ("int96", "a", "2026-03-02 00:00Z", []),
        ("offset", "a", "2026-03-02 00:00Z", []),
        ("uuid", "80000000-0000-0000-0000-000000000005", "2026-03-02 00:00", []),
        ("wkb", "a", "2026-03-02 00:00", ["geometry"]),
        ("geometry", "a", "2026-03-02 00:00Z", ["g"]),
        ("interval", "a", "2026-03-02 00:00Z", ["i"]),
    ],
)
def test_each_type_is_read_or_passed_over(name, element, stamp, unused):
    reading, batches = read_all((FILES / f"{name}.parquet").read_bytes())
    assert (listed(batches)[0], reading.layout.unused_columns) == ((element, stamp, 1.5), unused)


def test_what_hadoop_writes_beside_the_data_is_skipped():
    content = (FILES / "int96.parquet").read_bytes()
    folder = {"part-0.parquet": content, ".part-0.parquet.crc": b"crc\0\0\0\2\0\xff\1", "_SUCCESS": b""}
    assert len(samples(tarred(**folder))) == 3


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_an_id_that_is_a_float_is_whole_unless_it_is_stored_with_its_point(client):
    ok(client.put(path("7.0"), json={}))
    content = parquet(pl.DataFrame({"cell": [10234.0, 7.0], "time": "2026-03-01T00:00Z", "erl": [1.5, 2]}))
    assert ok(client.post("/v1/samples?interval=PT1H", content=content))["created_elements"] == 1
    assert [list(stored(client, name).values()) for name in ("10234", "7.0")] == [[1.5], [2]]
