import gzip
import io

import pytest
import xlsxwriter
from typer.testing import CliRunner

from busyhour.api.cli import main
from busyhour.api.inventory import table_import
from busyhour.api.workload import work
from tests.support.traffic import DAY, NOON, codes, iso, ok, path, refusal

ROWS = [
    ["Cell", "Site", "BSC", "TRX", "Channels", "Lat", "Lon", "Azimuth"],
    ["A1", "A", "North", 2, 14, 48.208, 16.373, 0],
    ["A2", "A", "North", 3, "", 48.208, 16.373, 120],
    ["B1", "B", "South", 1, 6, -33.9, 18.4, 0],
]


def text(rows=ROWS, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def workbook():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        book.add_worksheet("Notes").write(0, 0, "Nothing here")
        sheet = book.add_worksheet("Cells")
        for number, row in enumerate([["Site inventory"], [], *ROWS]):
            sheet.write_row(number, 0, row)
    return file.getvalue()


def send(client, table, **options):
    return client.post("/v1/inventory", content=table, params=options)


def everything(client):
    return {element["id"]: element | {"etag": ""} for element in ok(client.get("/v1/elements"))["items"]}


def parents(client):
    return {name: element["parent"] for name, element in everything(client).items()}


@pytest.mark.parametrize(
    "table",
    [
        text(),
        text(separator=";").replace(".", ",").encode("utf-16"),
        gzip.compress(text().encode()),
        workbook(),
    ],
    ids=["csv", "german", "gzip", "xlsx"],
)
def test_a_planners_spreadsheet_is_an_inventory(client, table):
    ok(client.put(path("North"), json={"channels_per_trx": [7, 14, 22]}))
    reply = ok(send(client, table))
    assert (reply["rows"], reply["created"], reply["read_as"]["levels"]) == (3, 6, ["BSC", "Site"])
    assert (codes(reply), reply["read_as"]["unused_columns"]) == (["unused_columns"], ["Azimuth"])
    assert parents(client) == {
        "A1": "A",
        "A2": "A",
        "B1": "B",
        "A": "North",
        "B": "South",
        "North": None,
        "South": None,
    }
    found = everything(client)
    assert [found[cell]["channels"] for cell in ("A1", "A2", "B1")] == [14, 22, 6]
    assert (found["A1"]["latitude"], found["B1"]["latitude"], found["A"]["kind"]) == (48.208, -33.9, "site")
    assert ok(send(client, table))["changes"] == []


def test_transceivers_without_their_table_are_mentioned(client):
    assert "trx_without_table" in codes(ok(send(client, text())))
    assert everything(client)["A2"]["channels"] is None


def test_a_dry_run_lists_what_the_real_one_does_and_stores_nothing(client):
    ok(client.put(path("A1"), json={"channels": 7}))
    before, rehearsed = everything(client), ok(send(client, text(), dry_run=True))
    assert everything(client) == before
    assert ok(send(client, text())) == rehearsed | {"dry_run": False}
    (changed,) = (change for change in rehearsed["changes"] if change["element"] == "A1")
    assert {"field": "channels", "old": 7, "new": 14} in changed["fields"]


def test_an_empty_cell_changes_nothing_and_a_change_of_channels_keeps_its_date(client):
    ok(send(client, "element,parent,channels,holidays,GoS %\nnet,,,de-by,2\na,net,14,,\nb,net,14,,\n"))
    ok(send(client, "element;parent;channels;channels_since\na;;22;\nb;;30;28.02.2026\n"))
    a, b = (everything(client)[name] for name in "ab")
    assert (a["parent"], a["holidays"]["subdivision"], a["target_loss"]) == ("net", "BY", 0.02)
    assert [list(entry.values()) for entry in a["channel_history"]] == [[iso(0), 14], [iso(NOON), 22]]
    assert b["channel_history"][1]["since"] == "2026-02-28T00:00:00Z"


def test_json_and_named_levels_build_the_same_tree(client):
    ok(client.post("/v1/inventory", json={"elements": [{"element": "a", "parent": "s", "holidays": "AT"}]}))
    reply = ok(send(client, "Zelle,Mast,Gebiet\na,s,g\nb,,g\n", levels="Gebiet|Mast"))
    assert (reply["created"], reply["changed"], reply["unchanged"]) == (2, 1, 1)
    assert parents(client) == {"a": "s", "s": "g", "b": "g", "g": None}


def test_a_row_of_totals_is_no_element(client):
    assert codes(ok(send(client, "Cell,Channels\na,7\nb,7\nTotal,14\n-----,\n"))) == ["footer_rows"]
    assert list(everything(client)) == ["a", "b"]


def test_a_region_that_cuts_across_controllers_is_no_level(client):
    reply = ok(send(client, "Sector,Cell,Site,BSC,City\n1,a,s1,c,Graz\n1,b,s2,c,Linz\n"))
    assert (reply["read_as"]["levels"], reply["read_as"]["unused_columns"]) == (
        ["BSC", "Site"],
        ["City"],
    )


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("Cell,Channels\na,7\nb,many\n", "row 3: channels: Input should be a valid integer"),
        ("Cell,Lat,Lon\na,1,2\nb,95,2\n", "row 3: latitude"),
        ("Cell,Lat\na,1\n", "row 2: latitude and longitude go together"),
        ("Cell,Timezone\na,Mars/Base\n", "row 2: timezone"),
        ("Cell,Channels\n,7\n", "row 2: element"),
        ("Cell,Site,Channels\n,s,7\n", "row 2: element"),
        ("Cell,Channels\na,7\na,8\n", "row 3: the channels of 'a' is '8' here, but '7' in row 2"),
        ("Cell,Site,BSC\na,s,x\nb,s,y\n", "row 3: the parent of 's' is 'y' here, but 'x' in row 2"),
        ("element,parent\na,b\nb,a\n", "loop"),
        ("Cell,TRX,channels_per_trx\na,3,7|14\n", "row 2: trx: channels_per_trx ends at 2"),
        ("x,y\n1,2\n", "no header was found"),
        ('{"elements": [{"element": "a"}, {"element": "b", "chanels": 1}]}', "elements[1]: chanels: unknown"),
        ("element,parent\n" + "".join(f"e{n},e{n + 1}\n" for n in range(40)), "over 32 levels"),
    ],
    ids=lambda value: value[:25],
)
def test_a_bad_row_names_its_cause_and_nothing_is_stored(client, table, cause):
    assert cause in refusal(send(client, table))
    assert (everything(client), ok(client.get("/v1/changes"))["items"]) == ({}, [])


def test_the_export_builds_the_same_network_again(client):
    settings = {
        "=net": {
            "timezone": "Europe/Vienna",
            "holidays": {"country": "AT", "dates": ["2026-02-17"]},
            "channels_per_trx": [7, 14],
            "detection": {"sensitivity": 2},
            "alarm_metrics": [],
        },
        "+49 301": {
            "parent": "=net",
            "tags": ["a,b", "-c"],
            "latitude": -1.5,
            "longitude": 2.125,
            "channels": 14,
        },
        "007": {
            "parent": "=net",
            "tags": ["x", "y"],
            "unit": "%",
            "holidays": {"country": "DE", "subdivision": "BY"},
            "metric_units": {"mb": "MB"},
            "retired_at": iso(NOON + DAY),
            "target_loss": 1e-5,
        },
    }
    for name, fields in settings.items():
        ok(client.put(path(name), json=fields))
    before, exported = everything(client), client.get("/v1/inventory").text
    assert "\n=" not in exported
    assert ok(send(client, exported))["changes"] == []
    assert len(client.get("/v1/inventory?under=007").text.splitlines()) == 2
    for name in reversed(settings):
        ok(client.delete(path(name)), 204)
    assert codes(ok(send(client, exported))) == []
    assert everything(client) == before


def test_the_command_takes_the_same_file(client, database_url, tmp_path):
    def run(*arguments):
        return CliRunner().invoke(
            main, ["inventory", *arguments], env={"BUSYHOUR_DATABASE_URL": database_url}
        )

    (file := tmp_path / "cells.csv").write_text(text())
    assert "created 'A1': channels 14" in run(str(file), "--dry-run").stdout
    assert everything(client) == {}
    assert "7 element(s) were created" in run(str(file)).stdout
    assert "'A1': kind '0'" in run(str(file), "--dry-run", "--column", "kind:Azimuth").stdout
    refused = run(str(file), "--levels", "RNC")
    assert (refused.exit_code, "no column 'RNC'" in refused.stderr) == (1, True)


@pytest.mark.parametrize(
    "content",
    [
        text([["Cell", *map("note {}".format, range(300))], *[["A1", *range(300)]] * 100]),
        '{"elements": [' + "{}," * 9000 + "{}]}",
        '{"elements": ["' + "x" * 200_000 + '"]}',
    ],
    ids=["table", "json of many parts", "json of long texts"],
)
def test_the_memory_for_the_file_is_stated_while_it_is_read(api, monkeypatch, content):
    monkeypatch.setattr(work, "MAX_REQUEST_BYTES", 2**20)
    assert refusal(api.post("/v1/inventory?dry_run=true", content=content)).startswith("the file would take")


def test_a_change_between_the_rehearsal_and_the_locks_is_not_overwritten(client, monkeypatch):
    ok(client.put(path("a"), json={}))
    rehearse = table_import.rehearse

    def overtaken(*arguments):
        draft = rehearse(*arguments)
        ok(client.patch(path("a"), json={"target_loss": 0.05}))
        return draft

    monkeypatch.setattr(table_import, "rehearse", overtaken)
    ok(send(client, "Cell,Site,Channels\na,s,7\n"))
    assert [everything(client)["a"][name] for name in ("parent", "channels", "target_loss")] == ["s", 7, 0.05]
