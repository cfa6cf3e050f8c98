"""Several files in one archive."""

import gzip
import tarfile
from io import BytesIO

import pytest

from busyhour.core.errors import TooLargeError
from busyhour.core.formats import ReadOptions, limits, read
from busyhour.core.series import BadRows
from tests.formats.helpers import by_metric, question, read_all, refusal, samples, warnings
from tests.formats.test_calls import asterisk, spans
from tests.formats.test_containers import table, zipped
from tests.formats.test_other_xml import DN, mdc, omes


def tarred(**members):
    with tarfile.open(fileobj=(file := BytesIO()), mode="w") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(f"./export/{name}")
            member.size = len(packed := content.encode() if isinstance(content, str) else content)
            archive.addfile(member, BytesIO(packed))
    return file.getvalue()


def tgz(**members):
    return gzip.compress(tarred(**members))


@pytest.fixture(params=[zipped, tarred, tgz])
def pack(request):
    return request.param


def test_each_file_is_read_in_its_own_dialect(pack):
    content = pack(a=table("A"), b=gzip.compress(b"Zeit;Zelle;Erl\n15.03.2026 14:00;B;2,5\n"))
    assert samples(content) == [("A", "2026-03-15 14:00", 1.5), ("B", "2026-03-15 14:00", 2.5)]
    layout = read_all(content)[0].layout
    assert (layout.files, layout.rows, layout.separator) == (2, 2, "comma")


def test_a_counter_need_only_be_in_one_file():
    content = tarred(a=mdc(), b=omes(DN, interval="15"))
    assert by_metric(content, counter="M8C1") == {"": [5]}
    assert question(content)[1] == ["pmAtt", "pmDrop", "pmSpread", "M8C1", "M9C2"]


def test_a_fault_names_its_file():
    content = zipped(a=table("A"), b=table("B") + "B,2026-03-15 15:00,x\n")
    assert refusal(content).startswith("in 'b', row 3: ")
    bad = read_all(content, skip_bad_rows=True)[0].bad
    assert [bad.locate(row) for row, _ in bad.listed] == [("b", 3)]


def test_files_without_data_are_mentioned_and_others_refused():
    content = zipped(a=table(), empty="", **{"README.txt": "Hourly\ntraffic", "__MACOSX/._a": "\0"})
    assert warnings(content)["unused_files"].startswith("2 file(s) of the archive were left out: 'empty'")
    assert "in 'b', the file is a PDF" in refusal(zipped(a=table(), b="%PDF"))
    assert "'b'" in warnings(zipped(a=table(), b="%PDF"), skip_bad_rows=True)["unused_files"]
    assert "send them apart" in refusal(zipped(a=table("t"), b=asterisk(0, 5)), element="t")
    assert "give stamps" in refusal(zipped(a=table(), b=table().replace("time", "End Time")))


def test_the_legs_of_a_call_may_be_in_two_files():
    first = asterisk(0, 10, "1773655200.1")
    assert spans(tarred(a=first, b=first + asterisk(10, 5, "1773655200.1"))) == [(0, 15)]


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: whole[:1024],
        lambda whole: whole[:1300],
        lambda whole: whole[:1550],
        lambda whole: whole[:1030] + b"?" + whole[1031:],
        lambda whole: whole + whole,
    ],
    ids=["between files", "in a header", "in a file", "bad header", "two archives"],
)
def test_a_damaged_tar_loses_no_file_silently(damage):
    assert "tar file is truncated" in refusal(damage(tarred(a=table("A"), b=table("B"))))


def test_the_limits_hold_for_all_files_together(pack, monkeypatch):
    content = pack(**{name: gzip.compress((table(name) + "\n" * 30_000).encode()) for name in "abc"})
    for limit, value in {"MAX_ARCHIVED_FILES": 2, "MAX_UNPACKED_BYTES": 70_000}.items():
        with monkeypatch.context() as patch:
            patch.setattr(limits, limit, value)
            with pytest.raises(TooLargeError, match=f"past the limit of {value:,}"):
                read_all(content)


@pytest.mark.parametrize(
    ("limit", "last", "what"),
    [("MAX_ARCHIVED_FILES", b"x", "files"), ("MAX_ARCHIVED_CONVERSIONS", b"PAR1\x15", "Parquet")],
)
def test_too_many_files_are_refused_before_any_is_read(monkeypatch, pack, limit, last, what):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(TooLargeError, match=what):
        read_all(pack(unreadable="cell,time,erl\nA,2026-03-15,x\n", a=last, b=last, c=last))


@pytest.mark.parametrize(("count", "is_long"), [(3, False), (300, True)])
def test_many_small_files_are_long_work(pack, count, is_long):
    calls, file = [], BytesIO(pack(**{f"f{n}": table() for n in range(count)}))
    next(read(file, ReadOptions(), BadRows(), on_long_work=lambda: calls.append(1)).batches)
    assert len(calls) == is_long
