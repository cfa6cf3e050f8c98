"""Inventories as planners keep them."""

import io

import pytest
import xlsxwriter
import xlwt

from tests.inventory.test_table import everything, parents, send
from tests.support.traffic import codes, ok, path, refusal, stored

TREE = {"a": "S", "b": "S", "c": "T", "S": "N", "T": "N", "N": None}
EXPORT = "time,Site,Sector,erl\n2026-03-01T00:00Z,P,1,5\n"
JOINED = {"element_column": "Site|Sector"}


@pytest.fixture
def database_url(tmp_path):
    """Reading is the same on either database."""
    return f"sqlite:///{tmp_path}/busyhour.db"


def question(reply):
    problem = ok(reply, 422)
    return problem["option"], problem["candidates"]


def upload(client, table, **options):
    return client.post("/v1/samples", content=table, params={"interval": "PT1H", "live": False, **options})


@pytest.mark.parametrize(
    "table",
    [
        "Nome,Tipo\nA,BTS\nB,BTS\nC,BTS\n",
        "Nome,Tipo\nA,BTS\nB,Cell\nC,Site\n",
        "Network plan\n\nExported by:,Anna\nCell,Vendor\nA,x\nB,x\nC,x\n",
        "Identity,,Radio\nCell,Vendor,Tilt\nA,x,1\nB,x,2\nC,x,3\n(3 rows)\n",
        "Cell,Lat,Lon\n小区,纬度,经度\nA,1,2\nSubtotal,,\nB,1,2\nC,1,2\n",
        "Region,North,\nCell,Vendor,Tilt\nA,x,1\nB,x,2\nC,x,3\n",
        "Cell ID,Name,Parent\n,A,\n,B,\n,C,\n",
        "Cell,Lat,Lon\n,deg,deg\nA,1,2\nB,1,2\nC,1,2\n",
        "小区名称,经度,纬度\nA,116.4,39.9\nB,116.4,39.9\nC,116.4,39.9\n",
    ],
)
def test_the_header_is_found_and_no_row_of_data_is_taken_for_it(client, table):
    ok(send(client, table))
    assert list(everything(client)) == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("table", "candidates"),
    [
        ("Solu,Tyyppi\nA,BTS\nB,BTS\n", ["Solu", "Tyyppi"]),
        ("Kode,Jenis\nNorth cell,Site\nSouth cell,BTS\n", ["Kode", "Jenis"]),
        ("Site,Cell_num\nN,1\nS,1\nN,2\nT,1\n", ["Site|Cell_num"]),
        ("A,BTS\nB,BTS\n", ["A", "BTS"]),
        ("Solu,Site\nA,N\nB,N\n", ["Solu", "Site"]),
        ("Site,Cell\nN,1\nS,1\n", ["Site|Cell"]),
        ("Cell,Site\nX,X\nY,X\n", ["Site|Cell"]),
    ],
)
def test_a_doubt_about_the_ids_is_asked_with_an_answer_that_works(client, table, candidates):
    assert question(send(client, table)) == ("element_column", candidates)
    assert ok(send(client, table, element_column=candidates[0]))["created"] >= 1


def test_titles_in_an_unknown_language_need_only_a_mapping(client):
    table = "Verkko,2026,kevät\nSolu,Asema,Leveys,Pituus\na,S,60.2,24.9\n"
    ok(send(client, table, column=["element:Solu", "parent:Asema", "latitude:Leveys", "longitude:4"]))
    assert [everything(client)["a"][name] for name in ("parent", "latitude", "longitude")] == [
        "S",
        60.2,
        24.9,
    ]
    assert question(send(client, table, column="kind:Laji", header_row=2))[0] == "column"
    assert "SETTING:TITLE" in refusal(send(client, table, column="colour:Solu"))
    assert "twice" in refusal(send(client, table, column=["kind:Solu", "kind:Asema"]))


def merged_xlsx():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        book.add_worksheet("Notes").merge_range("A1:A9", "Read me")
        sheet = book.add_worksheet()
        sheet.write_row("B3", ["BSC", "Site", "Cell"])
        sheet.merge_range("B4:B6", "N")
        sheet.merge_range("C4:C5", "S")
        sheet.write("C6", "T")
        sheet.write_column("D4", "abc")
    return file.getvalue()


def merged_xls():
    sheet = (book := xlwt.Workbook()).add_sheet("Cells")
    for row, column, text in [
        (2, 1, "BSC"),
        (2, 2, "Site"),
        (2, 3, "Cell"),
        (5, 2, "T"),
        *zip((3, 4, 5), (3, 3, 3), "abc", strict=True),
    ]:
        sheet.write(row, column, text)
    sheet.write_merge(3, 5, 1, 1, "N")
    sheet.write_merge(3, 4, 2, 2, "S")
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("workbook", [merged_xlsx, merged_xls])
def test_merged_cells_give_the_tree_that_a_reader_sees(client, workbook):
    assert (codes(ok(send(client, workbook()))), parents(client)) == ([], TREE)


def test_merged_cells_that_were_saved_as_text_are_pointed_out(client):
    table = "BSC,Site,Cell\nN,S,a\n,,b\n,T,c\n"
    assert codes(ok(send(client, table, dry_run=True))) == ["blank_levels"]
    ok(send(client, table, fill_down=True))
    assert parents(client) == TREE


@pytest.mark.parametrize("known", [[], ["P|1"], ["P/1"]])
@pytest.mark.parametrize("export_first", [False, True])
def test_an_inventory_and_an_export_form_the_same_id(client, known, export_first):
    for name in known:
        ok(client.put(path(name), json={}))
    steps = [
        lambda: send(client, "Site,Sector,Channels\nP,1,14\n", **JOINED),
        lambda: upload(client, EXPORT, **JOINED),
    ]
    for step in steps[:: -1 if export_first else 1]:
        ok(step())
    (element,) = everything(client).values()
    assert (element["id"], element["channels"], element["sector"]) == ([*known, "P/1"][0], 14, "1")
    assert list(stored(client, "P|1").values()) == [5]


def test_ids_that_are_stored_in_both_forms_go_on_with_a_warning(client):
    for name in ("P|1", "P/1"):
        ok(client.put(path(name), json={}))
    assert "twin_ids" in codes(ok(send(client, "Site,Sector,Channels\nP,1,14\n", **JOINED)))
    assert "twin_ids" in codes(ok(upload(client, EXPORT, **JOINED)))
    assert (everything(client)["P|1"]["channels"], len(stored(client, "P/1"))) == (14, 1)


def test_an_export_does_not_make_a_cell_its_own_site(client):
    table = "time,Site,Cell,erl\n2026-03-01T00:00Z,X,X,5\n2026-03-01T00:00Z,X,Y,7\n"
    assert question(upload(client, table, levels="Site")) == ("element_column", ["Site|Cell"])
    ok(upload(client, table, levels="Site", element_column="Site|Cell"))
    assert list(stored(client, "X").values()) == [12]


def test_an_exports_preview_lists_the_cells_that_its_levels_move(client):
    ok(client.put(path("a"), json={"parent": "New"}))
    ok(client.put(path("Old"), json={}))
    preview = ok(
        upload(client, "time,Site,Cell,erl\n2026-03-01T00:00Z,Old,a,5\n", levels="Site", dry_run=True)
    )
    assert preview["changes"][-1] == {
        "element": "a",
        "action": "changed",
        "fields": [{"field": "parent", "old": "New", "new": "Old"}],
    }
    assert (codes(preview), parents(client)["a"]) == (["moved_elements"], "New")


def test_spellings_of_one_site_are_pointed_out(client):
    (warning,) = ok(send(client, "Cell,Site\na,North\nb,NORTH\nc,North.\n"))["warnings"]
    assert all(name in warning["message"] for name in ("'North'", "'NORTH'", "'North.'"))


@pytest.mark.parametrize(
    ("table", "expected", "warned"),
    [
        (
            "Cell,Lat,Lon\na,N/A,16\nb,48,16\n",
            {"latitude": None, "longitude": None},
            ["incomplete_coordinates"],
        ),
        ("Cell,Lat,Lon\na,tbd,tbd\nb,48,16\n", {"latitude": None}, ["ignored_values"] * 2),
        ("Cell,Lat,Lon\na,48,\n", {"latitude": None}, ["empty_columns", "incomplete_coordinates"]),
        (
            "Cell,Lat,Latitude,Lon\na,48°30'N,,16.5 W\n",
            {"latitude": 48.5, "longitude": -16.5},
            ["empty_columns"],
        ),
        ("Cell,GoS,Channels\n-,%,count\na,2,14\n", {"target_loss": 0.02, "channels": 14}, ["units_row"]),
        (
            "Cell,Band,Lat,Lon\n,-,-,-\na,900.0,(33.9),18.4\n",
            {"band": "900", "latitude": -33.9},
            ["units_row"],
        ),
        ("Cell,Site\na,#N/A\nb,S\n", {"parent": None}, ["ignored_values"]),
        ("area,cell,unit\n7,a,0\n", {"unit": None, "parent": "7"}, ["unused_columns"]),
        (
            "Cell,Sector,Band,Bandwidth,Min throughput (Mbps)\na,1,1800,20 MHz,5\n",
            {"sector": "1", "band": "1800", "bandwidth_mhz": 20, "min_throughput_mbps": 5},
            [],
        ),
        (
            "Cell,Bandwidth,Upgrades\na,BW_N100,yes\n",
            {"bandwidth_mhz": None},
            ["unused_columns", "ignored_values"],
        ),
    ],
)
def test_what_is_no_value_is_left_out_with_a_warning(client, table, expected, warned):
    assert codes(ok(send(client, table))) == warned
    assert everything(client)["a"].items() >= expected.items()


@pytest.mark.parametrize(
    "names", [[" pad ", "'=2+1", "a\xa0b", '="7"'], [" pad ", "pad", "'=2+1", "=2+1", "''=2+1", "N/A"]]
)
def test_the_export_changes_nothing_whatever_the_ids(client, names):
    for name, parent in zip(names, [None, *names], strict=False):
        ok(client.put(path(name), json={"parent": parent}))
    assert ok(send(client, client.get("/v1/inventory").text))["changes"] == []


def test_an_export_that_spells_a_cell_otherwise_than_the_inventory_warns(client):
    ok(send(client, "Cell,Site\nNorth-1,North\n"))
    table = "time,Cell,erl\n2026-03-01T00:00Z,NORTH_01,5\n"
    assert [codes(ok(upload(client, table, dry_run=is_dry))) for is_dry in (True, False)] == [
        ["similar_name"]
    ] * 2
