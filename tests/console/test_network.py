"""The network, its incidents and its orders."""

import re
from datetime import datetime

from playwright.sync_api import expect

from tests.support.traffic import NOON, alarms, ok, post


def test_an_alarm_is_acknowledged_by_keyboard_and_leads_to_its_chart(tab, server):
    tab.open("alarms")
    tab.field("Fault").select_option("No traffic")
    row = tab.page.locator("tbody tr")
    row = row.filter(has_text="demo-motorway")
    expect(tab.link("demo-airport")).to_have_count(0)
    tab.link("demo-motorway").focus()
    tab.page.keyboard.press("Tab")
    tab.page.keyboard.press("Enter")
    expect(row).to_contain_text("Acknowledged by")
    (alarm,) = alarms(server.client, acknowledged=True, element="demo-motorway")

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
    tab.open("network?search=paged")
    names = tab.card("Elements").locator("tbody a")
    expect(names).to_have_text([f"paged-{n:02}" for n in range(25)])
    tab.button("Next").click()
    tab.page.reload()
    expect(names).to_have_count(5)
    tab.button("Previous").click()
    expect(names).to_have_count(25)
    tab.button("Next").click()
    expect(names).to_have_text([f"paged-{n}" for n in range(25, 30)])
    expect(tab.button("Next")).to_be_focused()
    tab.field("Search").fill("paged-07")
    expect(names).to_have_text(["paged-07"])
    tab.field("Search").fill("no such name")
    expect(tab.card("Elements")).to_contain_text("Nothing matches")


def test_an_incident_shows_its_alarms_and_takes_a_click_and_a_note(tab, server):
    tab.open("?under=demo-west-07")
    panel = tab.page.get_by_role("article")
    panel.get_by_text(re.compile(r"^\d alarms$")).click()
    expect(panel.locator(".tree .tree a").first).to_contain_text("demo-west-07")
    tab.button("Acknowledge").click()
    expect(panel).to_contain_text("Acknowledged by")
    panel.get_by_text("Add a note").click()
    tab.field("Note").fill("<b>Power</b> is out")
    tab.page.keyboard.press("Enter")
    expect(panel.locator(".note")).to_contain_text("<b>Power</b> is out")
    (incident,) = ok(server.client.get("/v1/incidents?under=demo-west-07"))["items"]
    assert (incident["acknowledged"], len(incident["notes"])) == (True, 1)


def test_the_tree_and_the_map_lead_to_a_fault_that_the_element_shows_first(tab):
    tab.open("network")
    expect(tab.card("Map").locator(".pin.critical", has_text="demo-west-07")).to_be_visible()
    tab.open("elements/demo-west")
    tab.button("Below demo-west-07").click()
    tab.link("demo-west-07a").click()
    expect(tab.page.get_by_role("heading", level=1)).to_have_text("demo-west-07a")
    expect(tab.page.get_by_role("article", name="demo-west-07")).to_be_visible()
    expect(tab.figure("Capacity")).to_be_visible()
    expect(tab.page.locator(".tile.sufficient")).to_have_count(0)


def test_what_if_changes_the_advice(tab, server):
    tab.open("elements/demo-suburb-1/plan")
    tab.field("Demand factor").fill("2")
    tab.field("Demand factor").blur()
    plan = ok(server.client.get("/v1/elements/demo-suburb-1/capacity?demand_factor=2"))
    expect(tab.figure("Channels needed")).to_have_text(str(plan["required_channels"]))


def test_back_and_a_pasted_link_restore_the_tree_in_its_natural_order(tab, server):
    cells = [{"element": f"S{n}-cell", "parent": f"S{n}"} for n in range(1, 61)]
    sites = [{"element": f"S{n}", "parent": "sixty"} for n in range(1, 61)]
    ok(server.client.post("/v1/inventory", json={"elements": sites + cells}))
    tab.open("elements/sixty")
    expect(tab.page.locator(".branch a")).to_have_text([f"S{n}" for n in range(1, 51)])
    tab.button("Show more").click()
    tab.button("Below S60").click()
    tab.link("S60-cell").click()
    expect(tab.page.get_by_role("heading", level=1)).to_have_text("S60-cell")
    tab.page.go_back()
    expect(tab.link("S60-cell")).to_be_in_viewport()
    tab.page.reload()
    expect(tab.link("S60-cell")).to_be_visible()


def test_one_incident_names_each_kpi_that_is_degraded(tab):
    tab.open("?kind=degraded")
    panel = tab.page.get_by_role("article", name="demo-lte-05b-L1800")
    expect(panel.get_by_role("heading")).to_contain_text("Degraded")
    expect(panel.locator("p")).to_contain_text(re.compile(r"drop_rate [\d.]+%.*setup_success [\d.]+%"))
