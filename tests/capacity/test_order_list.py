import csv
import io
import zipfile
from datetime import date

import fastexcel
import pytest

from busyhour.api.capacity.schemas import CapacityFigures, OrderFigures
from busyhour.db.capacity.capacities import horizons
from tests.capacity.cells import codes, configure, days_until, noisy, refit, store
from tests.support.traffic import ok, refusal

AMOUNTS = ("channels_to_add", "channels_to_free", "transceivers_to_add", "transceivers_to_free")
CELLS = {"=1+1": (24, 0), "soon": (18, 0.02), "later": (12.5, 0.015), "fine": (16, -0.01), "007": (4, 0)}
RELEASED_COLUMNS = (
    "element metric tags status urgency unit as_of busy_hour_load horizon_busy_hour_load capacity run_out "
    "run_out_early run_out_late channels required_channels required_channels_now spare_channels transceivers "
    "required_transceivers target_loss loss horizon_loss warning_codes computed_at age_s outdated"
)


@pytest.fixture
def fleet(client):
    cells = {name: noisy(peak, 6, growth, noise=0.02) for name, (peak, growth) in CELLS.items()}
    store(client, cells)
    store(client, {"data": noisy(700, 6, 0.01)}, unit="MB")
    configure(client, cells, channels=30)
    configure(client, ["data"], capacity_limit=850)
    parent = {"channels_per_trx": [7, 14, 22, 30, 37, 45], "lead_time": "P8W", "assurance": 0.9}
    ok(client.put("/v1/elements/north", json=parent))
    configure(client, ["=1+1", "later", "007"], parent="north")
    refit(client)


def orders(client, **query):
    return ok(client.get("/v1/capacity", params=query))


def test_any_horizon_gives_each_elements_own_plan_and_their_totals(client, fleet):
    statuses = set()
    for horizon in ("P1W", "P3M", "P26W", "P1Y"):
        reply = orders(client, horizon=horizon)
        lines = reply["items"]
        for line in lines:
            own = ok(client.get(f"/v1/elements/{line['element']}/capacity", params={"horizon": horizon}))
            assert all(
                line[name] == own[name] for name in CapacityFigures.model_fields | OrderFigures.model_fields
            )
            assert set(line["warning_codes"]) == codes(own)
        assert [line["urgency"] for line in lines] == sorted(
            (line["urgency"] for line in lines), reverse=True
        )
        assert all(reply["totals"][name] == sum(line[name] or 0 for line in lines) for name in AMOUNTS)
        for status, count in reply["counts"].items():
            chosen = orders(client, horizon=horizon, status=status)["items"]
            assert (chosen, len(chosen)) == ([line for line in lines if line["status"] == status], count)
        assert (
            orders(client, horizon=horizon, orders_only=True)["items"] == lines[: reply["totals"]["orders"]]
        )
        cursor = orders(client, horizon=horizon, limit=2)["next_cursor"]
        assert orders(client, horizon=horizon, cursor=cursor)["items"] == lines[2:]
        statuses |= {line["status"] for line in lines if line["element"] == "later"}
    assert statuses >= {"sufficient", "running_out"}
    assert "P1Y or less" in refusal(client.get("/v1/capacity?horizon=P54W"))


def test_a_part_of_the_tree_is_listed_and_refitted(client, fleet):
    reply = orders(client, under="north", horizon="P13W")
    short, *_, spare = reply["items"]
    assert [line["element"] for line in reply["items"]] == ["=1+1", "later", "007"]
    assert (short["parent"], short["assurance"], days_until(short, "order_by")) == ("north", 0.9, -56)
    assert (short["transceivers_to_add"], spare["transceivers_to_free"]) == (
        reply["totals"]["transceivers_to_add"],
        2,
    )
    assert [
        orders(client, under=name)["totals"]["orders_without_transceivers"] for name in ("=1+1", "soon")
    ] == [0, 1]
    assert refit(client, under="north")["total"] == 3
    assert "no element 'south'" in refusal(
        client.post("/v1/jobs", json={"kind": "refit", "under": "south"}), 404
    )
    assert "no element 'south'" in refusal(client.get("/v1/capacity?under=south&format=csv"), 404)


def test_figures_of_the_first_schema_answer_only_their_own_horizon(client, fleet):
    with client.context.database.writing() as tx:
        tx.execute(horizons.delete())
    other = orders(client, horizon="P13W")
    assert (len(orders(client)["items"]), other["items"], codes(other)) == (6, [], {"unplanned_series"})


def test_the_exports_hold_the_list_and_text_stays_text(client, fleet):
    reply = orders(client, horizon="P1Y")
    first, needed = reply["items"][0], reply["totals"]["orders"]
    rows = list(csv.DictReader(client.get("/v1/capacity?format=csv&horizon=P1Y").text.splitlines()))
    assert " ".join(rows[0]).startswith(RELEASED_COLUMNS)
    assert (len(rows), rows[0]["element"], rows[0]["explanation"]) == (
        6,
        "'=1+1",
        first["explanation"]["sentence"],
    )

    content = client.get("/v1/capacity?format=xlsx&horizon=P1Y").content
    book = fastexcel.read_excel(content)
    to_order, to_free = (book.load_sheet(name).to_polars() for name in ("Orders", "To free"))
    assert to_order["Element"].to_list() == [line["element"] for line in reply["items"][:needed]]
    assert to_order["Order by"][0].date() == date.fromisoformat(first["order_by"][:10])
    assert to_order["Channels to add"].sum() == reply["totals"]["channels_to_add"]
    assert "007" in to_free["Element"]
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")


def test_a_filtered_workbook_adds_up_and_records_its_filter(client, fleet):
    configure(client, ["north"], upgrades=[{"name": "TRX", "cost": 1000, "channels": 8}])
    order = {"element": "=1+1", "channels": 31, "state": "ordered", "reference": "PO-7"}
    ok(client.post("/v1/orders", json=order), 201)
    book = fastexcel.read_excel(client.get("/v1/capacity?format=xlsx&horizon=P1Y&status=short").content)
    lines, totals = book.load_sheet("Orders").to_polars(), book.load_sheet("Totals", header_row=None)
    totals = dict(totals.to_polars().rows())
    assert orders(client, horizon="P1Y")["totals"]["orders"] > len(lines) == int(totals["Orders"])
    assert [lines[name].sum() for name in ("Channels to add", "Cost")] == [
        float(totals[name]) for name in ("Channels to add", "Cost")
    ]
    assert (totals["Channels to free"], totals["Status"], lines["Order state"][0]) == (
        "0",
        "short",
        "ordered",
    )
    assert "PO-7" in lines["Open orders"][0]
