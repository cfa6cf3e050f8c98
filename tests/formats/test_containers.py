"""Encodings, archives, workbooks and limits."""

import bz2
import gzip
import tracemalloc
import zipfile
from datetime import datetime, time
from io import BytesIO

import polars as pl
import pytest
import xlsxwriter
import xlwt

from busyhour.core.errors import InvalidInputError, TooLargeError
from busyhour.core.formats import limits
from busyhour.core.formats.common.zip_methods import open_member
from tests.formats.helpers import listed, question, read_all, refusal, samples


def table(name="Zürich"):
    return f"cell,time,erl\n{name},2026-03-15 14:00,1.5\n"


def expected(name="Zürich"):
    return [(name, "2026-03-15 14:00", 1.5)]


def zipped(method=zipfile.ZIP_DEFLATED, /, **members):
    with zipfile.ZipFile(file := BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(**sheets):
    with xlsxwriter.Workbook(file := BytesIO(), {"default_date_format": "d/m/yy h:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, cells in enumerate(rows):
                sheet.write_row(number, 1, cells)
    return file.getvalue()


def xls(rows):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="d/m/yy h:mm")
    sheet = book.add_sheet("Data")
    for number, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(number, column, cell, *([dated] if isinstance(cell, datetime) else []))
    book.save(file := BytesIO())
    return file.getvalue()


def moment(text):
    return datetime.fromisoformat(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_are_recognised(encoding):
    reading, batches = read_all(table().encode(encoding))
    assert listed(batches) == expected()
    assert [warning.code for warning in reading.warnings] == ["guessed_encoding"] * (encoding == "cp1252")


@pytest.mark.parametrize(("name", "encoding"), [("Тверь", "cp1251"), ("北京西站", "gbk"), ("Łódź", "cp1250")])
def test_a_code_page_is_read_when_given(name, encoding):
    assert samples(table(name).encode(encoding), encoding=encoding) == expected(name)


def test_a_few_foreign_letters_ask_for_the_encoding():
    assert question(table("北京西站").encode("gbk"))[0] == "encoding"


def test_a_code_page_is_noticed_late_in_a_file(small_blocks):
    content = table("A") + "A,2026-03-15 15:00,1\n" * 50 + "Zürich,2026-03-15 14:00,1.5\n"
    assert samples(content.encode("cp1252"))[-1:] == expected()


def test_mixed_encodings_are_refused():
    assert "0xFC is not UTF-8" in refusal(table().encode() + "Zürich,2026-03-15,1".encode("cp1252"))


@pytest.mark.parametrize("encoding", ["klingon", "hex", "unicode_escape", "\0"])
def test_an_unknown_encoding_is_named(encoding):
    assert refusal(table(), encoding=encoding).startswith("encoding: ")


def test_gzip_and_zip_are_unpacked():
    content = table().encode()
    assert samples(gzip.compress(content[:20]) + gzip.compress(content[20:])) == expected()
    assert samples(zipped(a=content)) == expected()


EVERY_METHOD = pytest.mark.parametrize(
    "method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA]
)


@EVERY_METHOD
def test_a_zip_archive_may_be_packed_by_any_method(method):
    long = "cell,time,erl\n" + "".join(f"c{n},2026-03-15 14:00,{n**3 % 9973}\n" for n in range(30_000))
    assert samples(zipped(method, a=long)) == samples(long)
    both = zipped(method, a=table("A"), ä=gzip.compress(table("B").encode()), empty=b"")
    assert samples(both) == expected("A") + expected("B")


@EVERY_METHOD
def test_damage_to_a_packed_file_is_never_read_as_other_samples(method):
    content = zipped(method, a=table())
    for at in range(31, content.index(b"PK\x01\x02")):
        spoiled = content[:at] + bytes([content[at] ^ 0x55]) + content[at + 1 :]
        try:
            outcome = samples(spoiled)
        except InvalidInputError as error:
            outcome = str(error)
        assert outcome == expected() or "damaged" in outcome


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_tightly_packed_file_is_unpacked_a_piece_at_a_time(method):
    archive = zipfile.ZipFile(BytesIO(zipped(method, a=bytes(30 * limits.MIB))))
    claimed = []
    tracemalloc.start()
    try:
        assert open_member(archive, archive.getinfo("a"), claimed.append).read(1000) == bytes(1000)
        assert tracemalloc.get_traced_memory()[1] < limits.MIB + sum(claimed) < 20 * limits.MIB
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(table().encode())[:-4], "gzip file is truncated"),
        (gzip.compress(b""), "empty"),
        (zipped(a=table())[:-30], "truncated"),
        (bz2.compress(b"a"), "bzip2"),
        (b"%PDF-1.7", "a PDF"),
        (bytes(range(256)), "not text"),
        (b"<html><body><table>", "the root 'html'"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "the workbook is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_content_is_named(content, cause):
    assert cause in refusal(content)


ROWS = [
    ["Traffic report"],
    [],
    ["Cell", "Start", "Erl"],
    ["00123", moment("2026-02-01 00:00"), 1.234],
    [124, moment("2026-02-01 01:00"), "NIL"],
    ["Total", "", 1.234],
]


@pytest.mark.parametrize(
    ("content", "kind"),
    [(xlsx(Notes=[["Read me"]], Data=ROWS), "xlsx"), (gzip.compress(xls(ROWS)), "xls")],
    ids=["xlsx", "xls"],
)
def test_workbooks(content, kind):
    reading, batches = read_all(content)
    assert listed(batches) == [("00123", "2026-02-01 00:00", 1.234), ("124", "2026-02-01 01:00", None)]
    assert (reading.layout.format, reading.layout.sheet, reading.layout.header_row) == (kind, "Data", 3)
    assert reading.layout.unused_sheets == ["Notes"] * (kind == "xlsx")


def test_two_sheets_of_data_need_sheet():
    wide = [["Date", "Time", "A", "B"], [moment("2026-02-01"), time(1, 15), 1, 2]]
    content = xlsx(North=ROWS, South=wide)
    assert question(content) == ("sheet", ["North", "South"])
    assert samples(content, sheet="South") == [("A", "2026-02-01 01:15", 1), ("B", "2026-02-01 01:15", 2)]


def test_a_sheet_with_cells_in_far_corners_is_refused_and_the_process_lives():
    with xlsxwriter.Workbook(file := BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    with pytest.raises(TooLargeError, match="memory to open the workbook"):
        read_all(file.getvalue())


@pytest.mark.parametrize(
    ("limit", "content", "what"),
    [
        ("MAX_UNPACKED_BYTES", gzip.compress(table().encode()), "unpacked size"),
        ("MAX_JSON_BYTES", b'{"samples": []}', "JSON"),
        ("MAX_JSON_PARTS", b'{"samples": [[], []]}', "values in the JSON"),
        ("MAX_JSON_SAMPLES", b'{"samples": [1, 2, 3]}', "samples in the JSON"),
        ("MAX_UNTIMED_ROWS", table() + "# note\n" * 3, "rows without a readable time"),
        ("MAX_WORKBOOK_BYTES", xls(ROWS), "workbook"),
        ("MAX_ROW_BYTES", b"a,b,c", "a row"),
        ("MAX_ROWS", table() * 2, "rows"),
        ("MAX_COLUMNS", table(), "columns"),
        ("MAX_CALL_RECORDS", "start,duration\n" + "2026-03-15 14:00:07,5\n" * 3, "call records"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_limits(monkeypatch, limit, content, what):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(TooLargeError, match=f"{what}.* is past the limit of 2"):
        read_all(content, element="Zürich")


def test_an_xls_holds_utf_16_whatever_its_code_page_says():
    content = xls([["Cell", "Start", "Erl"], ["Zürich", moment("2026-03-15 14:00"), 1.5]])
    record = b"\x42\x00\x02\x00"
    assert record + (1200).to_bytes(2, "little") in content
    claiming = content.replace(record + (1200).to_bytes(2, "little"), record + (1252).to_bytes(2, "little"))
    assert samples(claiming) == expected()


def parquet(frame):
    frame.write_parquet(file := BytesIO())
    return file.getvalue()


def test_parquet_keeps_its_types():
    frame = pl.DataFrame(
        {
            "cell": pl.Series(["007", "007"], dtype=pl.Categorical),
            "time": pl.Series([1773583200, 1773586800]),
            "erl": [1.234, None],
            "tags": [["a"], []],
        }
    ).with_columns(pl.from_epoch("time").dt.convert_time_zone("Asia/Kolkata"))
    reading, batches = read_all(parquet(frame))
    assert listed(batches) == [("007", "2026-03-15 14:00Z", 1.234), ("007", "2026-03-15 15:00Z", None)]
    assert (reading.layout.format, reading.layout.unused_columns) == ("parquet", ["tags"])
    assert "Parquet file is damaged" in refusal(parquet(frame)[:-20])


def test_parquet_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    with pytest.raises(TooLargeError, match="unpacked size"):
        read_all(parquet(pl.DataFrame({"cell": ["A"] * 100_000})))


def test_a_workbook_that_needs_more_memory_is_admitted_by_the_setting_that_its_refusal_names():
    with xlsxwriter.Workbook(file := BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, cells in enumerate(ROWS[2:4]):
            sheet.write_row(number, 0, [str(cell) for cell in cells])
        sheet.write(40_000, 49, " ")
    with pytest.raises(TooLargeError, match="BUSYHOUR_REQUEST_MEMORY_MIB"):
        read_all(file.getvalue(), memory_bytes=128 * limits.MIB)
    assert samples(file.getvalue()) == [("00123", "2026-02-01 00:00", 1.234)]
