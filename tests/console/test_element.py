"""An element's charts and settings."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

from tests.support.traffic import DAY, NOON, history, ok, path, post

HISTORY = "History and forecast"


def test_times_are_on_the_elements_clock_and_a_zoom_can_be_shared(tab, server):
    post(server.client, history("kathmandu", weeks=2), timezone="Asia/Kathmandu")
    tab.open("elements/kathmandu?from=2026-03-09T00:00:00Z&to=2026-03-10T00:00:00Z")
    tab.chart(HISTORY).locator(".u-over").hover()
    expect(tab.page.locator(".tooltip strong")).to_have_text("Mon 9 Mar 2026, 17:45")

    tab.button("Zoom out").click()
    tab.page.wait_for_url("**to=2026-03-10T12%3A00%3A00Z")
    tab.page.reload()
    assert tab.charted(HISTORY)[0] == [NOON - 3 * DAY, NOON - DAY]


def test_ticks_stay_at_the_elements_midnight_when_clocks_change(tab):
    """The browser's clock goes forward on 8 March 2026, and Vienna's on the 29th."""
    ticks_s = tab.page.evaluate(
        """async ([from, to]) => (await import("./static/js/charts/timeaxis.js"))
            .timeAxis("Europe/Vienna").splits(null, 0, from, to, 86400)""",
        [NOON - 10 * DAY, NOON + 20 * DAY],
    )
    local = [datetime.fromtimestamp(tick_s, ZoneInfo("Europe/Vienna")) for tick_s in ticks_s]
    assert [f"{tick:%d %H:%M}" for tick in local] == [f"{day:02} 00:00" for day in range(2, 32)]


def test_an_element_says_what_it_lacks_until_its_settings_give_it(tab, server):
    post(server.client, history("bare", weeks=3))
    ok(server.client.patch(path("bare"), json={"detection": {"min_change": 0.3}}))
    tab.open("elements/bare/loss")
    expect(tab.page.locator("main")).to_contain_text("needs a unit of Erlangs or calls")
    tab.link("Open settings").click()
    tab.field("Unit").fill("calls")
    tab.page.keyboard.press("Enter")
    expect(tab.page.get_by_role("status")).to_have_text("Saved.")
    tab.link("Overview").click()
    expect(tab.page.locator(".notice")).to_contain_text("needs a holding time and its channels")

    tab.expected_statuses = {422}
    tab.link("Open settings").click()
    typed = {"Channels": "8", "Holding time (s)": "90", "Target loss (%)": "0.7", "Sensitivity": "2"}
    for label, text in (typed | {"Time zone": "Mars/Olympus"}).items():
        tab.field(label).fill(text)
    tab.button("Save").click()
    expect(tab.field("Time zone")).to_have_accessible_description(re.compile("Mars/Olympus"))
    tab.field("Time zone").fill("Europe/Lisbon")
    tab.button("Save").click()
    tab.agree("Time zone set to Europe/Lisbon.")
    expect(tab.page.get_by_role("status")).to_have_text("Saved.")
    element = ok(server.client.get(path("bare")))
    assert (element["channels"], element["holding_time_s"], element["target_loss"]) == (8, 90, 0.007)
    assert element["detection"] == {"min_change": 0.3, "sensitivity": 2}

    tab.link("Overview").click()
    plan = ok(server.client.get(path("bare", "/capacity")))
    expect(tab.figure("Channels needed")).to_have_text(str(plan["required_channels"]))


def test_a_single_sample_is_charted_and_its_element_deleted(tab, server):
    tab.expected_statuses = {422}
    post(server.client, [("single", NOON, 7)], interval="PT15M")
    tab.open("elements/single")
    assert [7] in tab.charted(HISTORY)[1]

    tab.link("Settings").click()
    tab.button("Delete").click()
    tab.agree("The history of")
    expect(tab.page.get_by_role("heading", level=1)).to_have_text("Network")
    assert server.client.get(path("single")).status_code == 404


def test_a_lists_horizon_holds_on_the_cell_and_its_plan_follows_the_past_weeks(tab, server):
    plan = ok(server.client.get(path("demo-new-estate", "/capacity?horizon=P13W")))
    tab.open("elements/demo-new-estate?horizon=P13W")
    expect(tab.figure("Channels needed")).to_have_text(str(plan["required_channels"]))
    tab.link("Plan").click()
    expect(tab.field("Horizon")).to_have_value("P13W")
    _, (_, *columns) = tab.charted("Busy-hour outlook")
    assert plan["past_weeks"]["load"] + [None] * 13 in columns


def test_a_groups_model_fits_all_the_weeks_asked_for(tab, server):
    post(server.client, history("long-a", weeks=13) + history("long-b", weeks=13, seed=1))
    ok(
        server.client.post(
            "/v1/inventory", json={"elements": [{"element": f"long-{c}", "parent": "long"} for c in "ab"]}
        )
    )
    tab.open("elements/long/model?weeks=52")
    expect(tab.card("Analysis of variance")).to_contain_text(f"{13 * 168:,} samples")
