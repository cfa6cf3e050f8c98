"""From a file to its chart."""

import os

from playwright.sync_api import expect

from tests.support.traffic import NOON, history, iso, ok, path, stored


def choose(tab, text, route="import"):
    tab.open(route)
    file = {"name": "export.csv", "mimeType": "text/csv", "buffer": text.encode()}
    tab.field("File to import").set_input_files(file)


def test_an_ambiguous_file_is_settled_previewed_imported_and_charted(tab, server):
    tab.expected_statuses = {422}
    name, rows = "BSC 1/LABEL=A1, CellIndex=27", history("", weeks=2)
    lines = [f'{iso(time_s)},"{name}",{value / 7:.2f},{value}' for _, time_s, value in rows]
    choose(tab, "\n".join(["Start Time,Cell,K3003,K3014", *lines]))
    tab.field("Choose the value column").select_option("K3014")
    tab.button("Continue").click()
    expect(tab.card("export.csv").locator("tbody tr").first).to_contain_text(str(rows[0][2]))
    assert server.client.get(path(name)).status_code == 404

    tab.field("Unit").fill("offered_erlang")
    tab.field("Unit").blur()
    tab.button("Import 336 samples").click()
    tab.link(f"Open {name}").click()
    expect(tab.page.locator("main")).to_contain_text("Offered Erlangs, every 1 h")
    _, (times_s, *columns) = tab.charted("History and forecast")
    assert times_s[:336] == [time_s for _, time_s, _ in rows]
    assert [value for *_, value in rows] + [None] * 168 in columns


def test_a_bad_row_is_named_and_can_be_skipped(tab):
    tab.expected_statuses = {422}
    lines = [f"bad-row,{iso(time_s)},{value}" for _, time_s, value in history("", weeks=1)]
    lines[100] = "bad-row,yesterday,5"
    choose(tab, "\n".join(["element,timestamp,value", *lines]))
    expect(tab.page.get_by_role("alert")).to_contain_text("yesterday")
    tab.page.get_by_text("Columns and format").click()
    tab.field("Bad rows").select_option("Skip them")
    expect(tab.card("export.csv")).to_contain_text("1 bad row skipped")
    expect(tab.button("Import 167 samples")).to_be_visible()


def test_an_inventory_is_previewed_and_applied_and_its_settings_show_as_inherited(tab, server):
    ok(server.client.put(path("mast"), json={"holding_time_s": 120}))
    choose(tab, "Cell;Site;Channels\nmast-1;mast;14\n", "import/inventory")
    expect(tab.card("export.csv").locator("tbody")).to_contain_text("channels 14")
    assert server.client.get(path("mast-1")).status_code == 404
    tab.button("Apply 2 changes").click()
    expect(tab.card("export.csv")).to_contain_text("Applied 2 changes")

    tab.open("elements/mast-1/settings")
    expect(tab.field("Holding time (s)")).to_have_accessible_description("Inherited from mast.")
    tab.field("Channels").fill("22")
    tab.button("Save").click()
    expect(tab.page.get_by_role("status")).to_have_text("Saved.")
    saved = ok(server.client.get(path("mast-1")))
    assert (saved["channels"], saved["inherited"]) == (22, {"holding_time_s": "mast"})


def test_a_file_that_is_corrected_on_disk_is_chosen_again_with_its_options(tab, tmp_path):
    tab.expected_statuses = {422}
    file, lines = (
        tmp_path / "cells.csv",
        [f"on-disk,{iso(t)},{value}" for _, t, value in history("", weeks=1)],
    )
    file.write_text("\n".join(["element,timestamp,value", *lines, "on-disk,yesterday,5"]))
    tab.open("import")
    tab.field("File to import").set_input_files(file)
    expect(tab.page.get_by_role("alert")).to_contain_text("yesterday")
    file.write_text("\n".join(["element,timestamp,value", *lines]))
    os.utime(file, (NOON, NOON))
    tab.enter("Unit", "calls")
    expect(tab.page.get_by_role("alert")).to_contain_text("cells.csv has changed on disk. Choose it again")

    tab.field("File to import").set_input_files(file)
    expect(tab.button("Import 168 samples")).to_be_visible()
    expect(tab.field("Unit")).to_have_value("calls")


def test_an_uploads_suggested_metrics_are_adopted_in_one_step(tab, server):
    lines = [
        f"{iso(t)},mast-9,mast-9{cell},100,{value}" for _, t, value in history("", weeks=1) for cell in "abc"
    ]
    choose(tab, "\n".join(["Time,Site,Cell,Cell Availability (%),DL Traffic Volume (GB)", *lines]))
    tab.expected_statuses = {422}
    tab.enter("Levels", "Site")
    tab.button("Take all, each as a metric").click()
    tab.button("Import 1,008 samples").click()
    tab.button("Adopt these").click()
    expect(tab.page.get_by_role("status")).to_contain_text("Declared 2 metrics on mast-9.")
    assert set(stored(server.client, "mast-9", metric="Cell Availability (%)").values()) == {100}


def test_an_inventory_in_another_language_needs_only_its_columns_chosen(tab, server):
    tab.expected_statuses = {422}
    choose(tab, "Solu;Kanavat\nturku-1;14\nturku-2;22\n", "import/inventory")
    tab.field("Choose the element column").select_option("Solu")
    tab.button("Continue").click()
    tab.page.get_by_text("Choose the columns").click()
    tab.field("Channels").select_option("Kanavat")
    expect(tab.card("export.csv").locator("tbody")).to_contain_text("channels 22")
    tab.button("Apply 2 changes").click()
    expect(tab.card("export.csv")).to_contain_text("Applied 2 changes")
    assert ok(server.client.get(path("turku-2")))["channels"] == 22


def test_dates_without_a_year_ask_for_it(tab):
    tab.expected_statuses = {422}
    choose(tab, "Cell,Date,Traffic\n" + "".join(f"yearless,{day}-Jun,{day}\n" for day in range(1, 21)))
    tab.enter("Choose the year", "2025")
    expect(tab.card("export.csv").locator("tbody tr").first).to_contain_text("1 Jun 2025")
