"""The network and its alarms."""

from datetime import datetime

from playwright.sync_api import expect

from tests.support.traffic import NOON, alarms, post


def test_an_alarm_is_acknowledged_by_keyboard_and_leads_to_its_chart(tab, server):
    tab.open("alarms")
    tab.field("Fault").select_option("No traffic")
    row = tab.page.locator("tbody tr")
    expect(row).to_have_count(1)
    tab.link("demo-motorway").focus()
    tab.page.keyboard.press("Tab")
    tab.page.keyboard.press("Enter")
    expect(row).to_contain_text("Acknowledged by")
    (alarm,) = alarms(server.client, acknowledged=True)
    assert alarm["element"] == "demo-motorway"

    tab.page.reload()
    expect(row).to_contain_text("Acknowledged by")
    tab.link("demo-motorway").click()
    expect(tab.card("Outliers")).to_contain_text("so far")
    (first_s, last_s), (times_s, *_, marks) = tab.charted("History and forecast")
    began_s = datetime.fromisoformat(alarm["start"]).timestamp()
    assert first_s < began_s < last_s < first_s + 14 * 86400
    assert marks[times_s.index(began_s)] == 0


def test_the_server_searches_and_pages(tab, server):
    post(server.client, [(f"paged-{n:02}", NOON, 1) for n in range(30)], interval="PT1H")
    tab.open("?search=paged")
    names = tab.card("Elements").locator("tbody a")
    expect(names).to_have_text([f"paged-{n:02}" for n in range(25)])
    tab.button("Next").click()
    expect(names).to_have_text([f"paged-{n}" for n in range(25, 30)])
    expect(tab.button("Previous")).to_be_focused()
    tab.field("Search").fill("paged-07")
    expect(names).to_have_text(["paged-07"])
    tab.field("Search").fill("no such name")
    expect(tab.card("Elements")).to_contain_text("Nothing matches")


def test_a_status_narrows_the_ranking_and_a_refit_is_followed(tab):
    tab.open("?tag=residential")
    tab.figure("Short").click()
    ranking = tab.card("Sites that are short")
    expect(ranking.locator("tbody a")).to_have_text(["demo-suburb-2"])
    tab.button("Refit now").click()
    expect(ranking).to_contain_text("3 of 3 series")
