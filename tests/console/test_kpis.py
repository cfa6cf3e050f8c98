"""The page of the worst cells, and an element's KPIs."""

import polars as pl
from playwright.sync_api import expect

from busyhour.api.demo.lte import METRICS


def first_column(tab):
    return tab.page.locator(".kpi-ranks tbody td:first-child")


def test_the_worst_cells_follow_the_filters_and_are_exported(tab):
    tab.open("kpis?under=demo-lte&metric=drop_rate&period=28")
    expect(first_column(tab).first).to_have_text("demo-lte-04c-L800")
    expect(first_column(tab)).to_have_count(20)
    tab.check_view()

    tab.field("KPI").select_option("prb")
    tab.field("First").select_option("best")
    expect(first_column(tab).first).to_have_text("demo-lte-06c-L1800")
    tab.field("List").select_option("site")
    tab.field("Hours").select_option("true")
    expect(tab.page.locator(".kpi-ranks p")).to_contain_text("hour of highest prb")
    expect(first_column(tab)).to_have_count(6)
    with tab.page.expect_download() as download:
        tab.button("CSV").click()
    assert pl.read_csv(download.value.path())["element"].to_list() == first_column(tab).all_inner_texts()

    tab.field("Period").select_option("dates")
    tab.field("Last day").fill("2020-01-01")
    expect(tab.page.get_by_text("Nothing to rank")).to_be_visible()
    tab.check_view()


def test_an_elements_kpis_share_one_time_axis(tab):
    tab.open("kpis?under=demo-lte&metric=drop_rate&kind=site")
    tab.link("demo-lte-05").click()

    def ranges():
        return {tuple(tab.charted(metric)[0]) for metric in METRICS}

    ((start, end),) = ranges()
    assert end - start == 7 * 86400
    assert set(tab.charted("availability")[1][1]) == {100, 100 * 6 / 9}  # three cells of nine sleep at night
    tab.check_view()

    box = tab.chart("volume_gb").bounding_box()
    tab.page.mouse.move(box["x"] + 300, box["y"] + 40)
    tab.page.mouse.down()
    tab.page.mouse.move(box["x"] + 500, box["y"] + 40, steps=3)
    tab.page.mouse.up()
    expect(tab.button("Zoom out")).to_be_visible()
    ((zoomed_start, zoomed_end),) = ranges()
    assert start < zoomed_start < zoomed_end < end
