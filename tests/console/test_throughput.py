import fastexcel
from playwright.sync_api import expect

FULL, ROOMY, POOR = "demo-lte-01a-L1800", "demo-lte-01a-L800", "demo-lte-04c-L800"


def test_congestion_is_listed_mapped_filtered_and_exported(tab):
    tab.open("congestion")
    expect(tab.page.get_by_role("row").filter(has_text=POOR)).to_contain_text("Optimize")
    expect(tab.page.get_by_role("group", name="Congested sites")).to_contain_text("demo-lte-04")
    tab.check_view()

    tab.field("Remedy").select_option("optimize")
    expect(tab.page.locator("tbody tr")).to_have_count(1)
    with tab.page.expect_download() as saving:
        tab.button("Export to Excel").click()
    sheet = fastexcel.read_excel(saving.value.path().read_bytes()).load_sheet(0).to_polars()
    assert sheet["Element"].to_list() == [POOR]

    tab.link(POOR).click()
    expect(tab.figure("Remedy")).to_have_text("Optimize")

    tab.open("congestion?tag=nothing")
    expect(tab.page.get_by_text("No data cells here")).to_be_visible()


def test_a_cell_shows_its_hours_its_plan_and_its_sector(tab, server):
    tab.open("congestion")
    tab.link(FULL).click()
    expect(tab.figure("Turns slow")).to_have_text("Already")
    expect(tab.card("Carriers of the sector").get_by_role("link", name=ROOMY)).to_be_visible()
    fitted = server.client.get(f"/v1/elements/{FULL}/throughput").json()
    _, (_, _, _, hours, _, today, horizon) = tab.charted("Speed against load")
    assert sorted(filter(None, hours)) == sorted(fitted["hours"]["throughput_mbps"])
    assert [len(list(filter(None, marks))) for marks in (today, horizon)] == [1, 1]
    tab.check_view()

    tab.card("Carriers of the sector").get_by_role("link", name=ROOMY).click()
    expect(tab.figure("Target")).to_have_text("5 Mbit/s")
    tab.enter("Target (Mbit/s)", "500")
    expect(tab.figure("Turns slow")).to_have_text("Already")
    expect(tab.page.get_by_role("list", name="Warnings")).to_contain_text("Even with no other load")
    tab.check_view()
