"""`busyhour import --watch`. Most tests say what time it is, rather than wait."""

import gzip
import os
import sys
import tarfile
from pathlib import Path

import pytest

from busyhour.api.cli import watching
from busyhour.api.cli.folders import is_temporary
from busyhour.api.cli.taken import REMEMBERED_S
from busyhour.api.cli.watching import DropFolder
from busyhour.api.ingest.schemas import UploadOptions
from busyhour.core.errors import UnavailableError
from tests.support.servers import BUSYHOUR, Process, environment, until
from tests.support.traffic import ok, stored

HEADER = "cell,time,erl\n"
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def export(cell, value=1):
    return f"{HEADER}{cell},2026-01-15 14:00,{value}\n{cell},2026-01-15 15:00,{value}\n"


@pytest.fixture
def drop(tmp_path):
    (folder := tmp_path / "drop").mkdir()
    return folder


@pytest.fixture
def start(client, drop, capsys):
    """Starts a watch, as a function that looks at these times and gives the names of the files reported."""

    def start(**options):
        folder = DropFolder(client.context, drop, UploadOptions(**options), settle_s=5)

        def look(*times_s, changed=()):
            for time_s in times_s:
                folder.look(changed, time_s)
            printed = capsys.readouterr()
            look.complaints = printed.err.splitlines()
            return [Path(line.partition(":")[0]).name for line in printed.out.splitlines()]

        return look

    return start


@on_sqlite
def test_a_file_is_taken_when_it_has_stopped_growing(start, client, drop):
    look, text = start(), export("A", 12.5)
    (drop / "a.csv").write_text(text[:-3])
    assert look(0, 4) == []
    (drop / "a.csv").write_text(text)
    assert look(5, 9) == []
    assert look(10, 20, 30) == ["a.csv"]
    assert list(stored(client, "A").values()) == [12.5, 12.5]


@on_sqlite
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells")
def test_a_writer_that_stalls_is_waited_for_but_not_for_ever(start, drop):
    look = start()
    with (drop / "stalled.csv").open("w") as stalled, (drop / "never-closed.csv").open("w") as never_closed:
        for file in (stalled, never_closed):
            print(export("A"), file=file, flush=True)
        assert look(0, 30) == []
        stalled.close()
        assert look(31) == ["stalled.csv"]
        assert look(65) == ["never-closed.csv"]


@pytest.mark.parametrize(
    "name", ["a.csv.tmp", "a.csv.part", "a.xml.filepart", ".a.csv.Xy12", "~$a.xlsx", "a.csv~", "a.TMP.4711"]
)
def test_temporary_names(name):
    assert is_temporary(name)


@pytest.mark.parametrize(
    "name", ["a.part1.csv", "temp_sensors.csv", "template.xlsx", "counterpart", "x.xml.gz"]
)
def test_lasting_names(name):
    assert not is_temporary(name)


@on_sqlite
def test_an_event_finds_a_renamed_file_at_once_and_a_listing_finds_one_without(start, drop):
    look = start()
    (drop / "a.csv.part").write_text(export("A"))
    assert look(0, 5, 10) == []
    (drop / "a.csv.part").rename(drop / "a.csv")
    (drop / "day").mkdir()
    (drop / "day" / "b.csv").write_text(export("B"))
    assert look(11, 16, changed=[drop / "a.csv", drop / "day"]) == ["a.csv"]
    assert look(20, 25) == ["b.csv"]


def test_a_restart_takes_only_what_is_new_or_changed_and_tells_of_a_bad_file_once(start, client, drop):
    for name, text in {"a.csv": export("A"), "bad.csv": HEADER + "B,noon,1\n", "c.csv": export("C")}.items():
        (drop / name).write_text(text)
    look = start()
    assert look(0, 5, 10, 20) == ["a.csv", "c.csv"]
    assert ["bad.csv: refused: " in line for line in look.complaints] == [True]

    (drop / "c.csv").write_text(export("C", 22))
    look = start()
    assert (look(0, 5), look.complaints) == (["c.csv"], [])
    assert set(stored(client, "C").values()) == {22}
    (drop / "bad.csv").write_text(export("B"))
    assert look(10, 15) == ["bad.csv"]
    assert sorted(start(metric="voice")(0, 5)) == ["a.csv", "bad.csv", "c.csv"]


@on_sqlite
def test_a_correction_is_taken_after_the_original_whatever_its_name(start, client, drop):
    for modified_s, name, value in ((1000, "z.csv", 1), (2000, "a.csv", 2)):
        (drop / name).write_text(export("A", value))
        os.utime(drop / name, (modified_s, modified_s))
    start()(0, 5)
    assert set(stored(client, "A").values()) == {2}


def gzipped(file):
    file.with_suffix(".csv.gz").write_bytes(gzip.compress(file.read_bytes()))
    file.unlink()


def moved(file):
    (file.parent / "done").mkdir()
    file.rename(file.parent / "done" / file.name)


def archived_with_a_new_one(file):
    (new := file.parent.with_name("new.csv")).write_text(export("B"))
    with tarfile.open(file.with_name("week.tgz"), "w:gz") as archive:
        archive.add(file, file.name)
        archive.add(new, new.name)
    file.unlink()


@on_sqlite
@pytest.mark.parametrize("fate", [gzipped, moved, archived_with_a_new_one, Path.touch])
@pytest.mark.parametrize("is_upgraded", [False, True])
def test_a_correction_stays_whatever_happens_to_the_original(start, client, drop, fate, is_upgraded):
    for modified_s, name, value in ((1000, "old.csv", 1), (2000, "new.csv", 2)):
        (drop / name).write_text(export("A", value))
        os.utime(drop / name, (modified_s, modified_s))
    start()(0, 5)
    if is_upgraded:
        with client.context.database.writing() as tx:
            tx.exec_driver_sql("UPDATE bookmarks SET mark = substr(mark, 1, instr(mark, ' [') - 1)")
        assert start()(0, 5) == []
    (drop / "new.csv").unlink()
    fate(drop / "old.csv")
    start()(0, 5)
    assert set(stored(client, "A").values()) == {2}
    assert client.get("/v1/elements/B").is_success == (fate is archived_with_a_new_one)


@on_sqlite
def test_an_original_that_arrives_after_its_correction_only_fills_gaps(start, client, drop):
    look = start()
    (drop / "correction.csv").write_text(f"{HEADER}A,2026-01-15 15:00,2\nA,2026-01-15 16:00,2\n")
    look(0, 5)
    (drop / "original.csv").write_text(export("A", 1))
    os.utime(drop / "original.csv", (1000, 1000))
    look(10, 15)
    assert list(stored(client, "A").values()) == [1, 2, 2]


@on_sqlite
def test_a_sender_may_take_a_correction_back(start, client, drop):
    look = start()
    for turn, value in enumerate((1, 22, 1)):
        (drop / "a.csv").write_text(export("A", value))
        look(10 * turn, 10 * turn + 5)
        assert set(stored(client, "A").values()) == {value}


@on_sqlite
def test_a_linked_folder_is_watched_and_a_link_upward_is_not_followed(start, drop, tmp_path):
    (share := tmp_path / "share").mkdir()
    (share / "a.csv").write_text(export("A"))
    (drop / "linked").symlink_to(share)
    (share / "back").symlink_to(drop)
    (share / "up").symlink_to(tmp_path)
    assert start()(0, 5) == ["a.csv"]


def test_deleted_files_are_forgotten_but_not_those_of_a_share_that_is_away(start, client, drop, clock):
    def remembered():
        with client.context.database.glancing() as tx:
            return tx.exec_driver_sql("SELECT count(*) FROM bookmarks").scalar()

    look = start()
    for name in ("a", os.fsdecode(b"\xfc")):
        (drop / name).write_text(export("A"))
    look(0, 5)
    away = drop.rename(drop.with_name("away"))
    assert look(10, 20) == []
    assert ["can't be listed" in line for line in look.complaints] == [True]
    drop.mkdir()
    look(30)
    away.replace(drop)
    assert (look(40, 45), remembered()) == ([], 2)
    (drop / "a").unlink()
    look(50)
    clock.now_s += REMEMBERED_S + 1
    look(60)
    assert remembered() == 1


@on_sqlite
def test_files_wait_while_the_database_is_away(start, drop, monkeypatch):
    def away(*_):
        raise UnavailableError("the database is out of reach")

    look = start()
    (drop / "a.csv").write_text(export("A"))
    with monkeypatch.context() as patch:
        patch.setattr(watching, "ingest", away)
        assert (look(0, 5, 10, 15), len(look.complaints)) == ([], 1)
    assert (look(20), look.complaints) == (["a.csv"], ["busyhour: working again"])


@on_sqlite
def test_the_command_leaves_its_own_database_alone_and_stops_quietly(client, database_url, tmp_path):
    command = [BUSYHOUR, "import", "--watch", str(tmp_path), "--settle", "0.1"]
    with Process(command, env=environment(database_url)) as watch:
        until(lambda: "Watching" in watch.output)
        (tmp_path / "a.csv").write_text(export("A"))
        until(lambda: "2 new" in watch.output)
        watch.process.terminate()
        assert (watch.process.wait(60), len(watch.output.splitlines())) == (0, 2)
    assert [element["id"] for element in ok(client.get("/v1/elements"))["items"]] == ["A"]
