"""An element's settings, its change log, and the changes that can't be undone."""

import re

from playwright.sync_api import expect

from tests.support.traffic import DAY, HOUR, NOON, history, ok, path, post, stored


def put(server, name, **settings):
    assert server.client.put(path(name), json=settings).is_success


def read(server, name):
    return ok(server.client.get(path(name)))


def save(tab, question=None):
    tab.button("Save").click()
    if question:
        tab.agree(question)
    expect(tab.page.locator(".saving").get_by_role("status")).to_have_text("Saved.")


def test_an_overridden_country_is_inherited_again_by_its_control_or_by_emptying_it(tab, server):
    put(server, "land", holidays={"country": "AT", "dates": ["2026-12-24"]})
    put(server, "border", parent="land")
    tab.open("elements/border/settings")
    country = tab.field("Holidays of country")
    for inherit in (tab.button("Inherit again: Holidays of country").click, country.clear):
        expect(country).to_have_attribute("placeholder", "AT")
        country.fill("FR")
        save(tab)
        assert read(server, "border")["holidays"] == read(server, "land")["holidays"] | {"country": "FR"}
        inherit()
        save(tab)
        assert read(server, "border")["inherited"] == {"holidays": "land"}


def test_an_error_stands_beside_its_field_in_its_units(tab, server):
    tab.expected_statuses = {422, 404}
    put(server, "typo")
    for route in ("elements/demo-suburb-1/plan", "elements/typo/settings"):
        tab.open(route)
        tab.enter("Assurance (%)", "10")
        expect(tab.field("Assurance (%)")).to_have_accessible_description("Give a number from 50 to 99.9.")
    tab.field("Assurance (%)").clear()
    tab.enter("Target loss (%)", "0")
    expect(tab.field("Target loss (%)")).to_have_accessible_description(
        re.compile(r"^It must be .*%, not 0%")
    )
    tab.field("Target loss (%)").clear()
    tab.enter("Holidays of country", "XX")
    expect(tab.field("Holidays of country")).to_have_accessible_description(re.compile("XX"))
    tab.open("alarms?under=nowhere")
    expect(tab.field("Group")).to_have_accessible_description(re.compile("nowhere"))


def test_a_parent_is_suggested_and_a_change_that_reaches_others_names_them(tab, server):
    put(server, "hill-1", parent="hill")
    tab.open("elements/hill/settings")
    tab.field("Parent").fill("demo-eas")
    expect(tab.card("Place in the network").locator("option[value=demo-east]")).to_be_attached()
    tab.button("Discard").click()
    tab.field("Target loss (%)").fill("2")
    save(tab, "hill-1 will inherit target loss 2%.")


def test_a_merge_asks_first_and_the_log_tells_it_on_the_elements_clock(tab, server):
    put(server, "twin-old", channels=14, timezone="Asia/Kathmandu")
    put(server, "twin-new", channels=22, timezone="Asia/Kathmandu")
    post(server.client, history("twin-old", weeks=1))
    tab.open("elements/twin-old/settings")
    tab.field("New id").fill("twin-new")
    tab.field("Merge, if that id exists").check()
    tab.button("Merge").click()
    expect(tab.page.get_by_role("dialog")).to_be_visible()
    assert read(server, "twin-old")["id"] == "twin-old"
    tab.agree("Channels 22 stays, and 14 is dropped.")
    expect(tab.page.get_by_role("heading", level=1)).to_have_text("twin-new")

    ok(server.client.patch(path("twin-new"), json={"retired_at": "2026-03-01T00:00:00Z"}))
    tab.renew()
    log = tab.card("Changes").locator("tbody tr")
    expect(log.first).to_contain_text("Retired from 1 Mar 2026, 05:45.")
    expect(log.nth(1)).to_contain_text("twin-old merged into twin-new, with its history of traffic.")
    tab.open("network?search=twin-old")
    expect(tab.card("Elements").locator("tbody a")).to_have_text(["twin-new"])


def test_a_range_of_samples_is_deleted_and_the_rest_shifted_to_its_zone(tab, server):
    post(server.client, [("mended", NOON + n * HOUR, n) for n in range(48)])
    tab.open("elements/mended/settings")
    tab.field("From").fill("2026-03-11T12:00")
    tab.field("Until").fill("2026-03-12T12:00")
    tab.button("Delete the samples").click()
    tab.agree("Delete 24 samples?")
    expect(tab.card("Changes")).to_contain_text("24 samples of traffic deleted, from 11 Mar 2026, 12:00")

    tab.field("But written in").fill("Europe/Vienna")
    tab.button("Shift").click()
    tab.agree("24 samples of 1 series will move.")
    expect(tab.card("Shift its history")).to_contain_text("Shifted 24 samples.")
    assert stored(server.client, "mended")["2026-03-12T11:00:00Z"] == 24


def test_metrics_a_congestion_rule_and_upgrades_are_typed_as_rows(tab, server):
    put(server, "lte")
    tab.open("elements/lte/settings")
    rows = {
        "metric": {"Name": "drops", "In": "%", "Weighted by": "calls"},
        "condition": {"Metric": "prb", "Above": "70"},
        "upgrade": {"Name": "Carrier", "Cost": "9000", "Or adds MHz": "20", "Takes": "8 weeks"},
    }
    for noun, texts in rows.items():
        tab.button(f"Add {noun}").click()
        for label, text in texts.items():
            tab.page.get_by_role("group", name=f"{noun} 1").get_by_label(label, exact=True).fill(text)
    tab.field("Is a").select_option("Failure rate")
    tab.field("Congested on this many days").fill("3")
    tab.field("Minimum throughput (Mbit/s)").fill("5")
    save(tab, "calls")
    element = read(server, "lte")
    assert element["metrics"] == {"drops": {"kind": "failure_rate", "unit": "%", "weight": "calls"}}
    assert element["congestion_rule"] == {"when": [{"metric": "prb", "above": 70}], "days": 3, "of_days": 7}
    assert element["upgrades"] == [{"name": "Carrier", "cost": 9000, "lead_time": "P8W", "bandwidth_mhz": 20}]
    assert element["min_throughput_mbps"] == 5
    tab.check_view()


def test_detection_settings_are_tried_before_they_are_saved(tab, server):
    rows = history("trial", weeks=8)
    post(
        server.client,
        [(name, t, 0.75 * value if 0 <= NOON - DAY - t < 3 * HOUR else value) for name, t, value in rows],
    )
    tab.open("elements/trial/settings")
    tab.field("Least change (%)").fill("15")
    tab.button("Try on the last 4 weeks").click()
    expect(tab.figure("Incidents as saved")).to_have_text("0")
    expect(tab.figure("Incidents as typed")).to_have_text("1")
    expect(tab.card("Alarms").locator("tbody")).to_contain_text("Only as typed")
    assert read(server, "trial")["detection"] is None


def test_a_nightly_window_is_added_and_deleted(tab, server):
    put(server, "sleeper", timezone="Asia/Kathmandu")
    tab.open("windows?under=sleeper")
    for label, text in {
        "Element": "sleeper",
        "Starts": "2026-03-01T01:00",
        "Ends": "2026-03-01T05:00",
    }.items():
        tab.field(label).fill(text)
    tab.field("Repeats").select_option("Every day")
    tab.button("Add").click()
    expect(tab.card("Windows")).to_contain_text(re.compile("1 Mar 2026, 01:00, for 4 h.*Every day, next on"))
    tab.button("Delete").click()
    tab.agree("with all its repeats")
    expect(tab.card("Windows")).to_contain_text("No windows")
