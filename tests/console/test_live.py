"""The console while things happen: faults, a second user, and slow and failed replies. On Postgres."""

import re
import time
from contextlib import suppress

import pytest
from playwright.sync_api import Error, expect

from tests.console.conftest import keyed_server
from tests.console.tab import PHONE
from tests.support.traffic import HOUR, history, ok, path, post, usual


@pytest.fixture(scope="module")
def server(page, postgres):
    with keyed_server(postgres.emptied()) as running:
        yield running


class Network:
    """A controller with sites of two cells each, whose history ends three hours ago."""

    def __init__(self, client, name, sites):
        self.client, self.now_s = client, int(time.time()) // HOUR * HOUR - 3 * HOUR
        self.cells = {f"{name}-{n}": [f"{name}-{n}{sector}" for sector in "ab"] for n in range(1, sites + 1)}
        tree = [
            {"element": site, "parent": name, "latitude": 48 + n / 10, "longitude": 16}
            for n, site in enumerate(self.cells)
        ]
        tree += [{"element": cell, "parent": site} for site, cells in self.cells.items() for cell in cells]
        ok(client.post("/v1/inventory", json={"elements": tree}))
        rows = [history(cell, self.now_s, weeks=4, seed=n) for n, cell in enumerate(self.all_cells)]
        post(client, [row for own in rows for row in own], live=False, feed=name)
        self.name = name

    @property
    def all_cells(self):
        return [cell for cells in self.cells.values() for cell in cells]

    def hour(self, *down):
        """The next hour, in which these sites and cells carry nothing."""
        dead = {cell for name in down for cell in self.cells.get(name, [name])}
        rows = [(cell, self.now_s, 0 if cell in dead else usual(self.now_s)) for cell in self.all_cells]
        post(self.client, rows, live=True, feed=self.name)
        self.now_s += HOUR

    def incident(self, element):
        (found,) = ok(self.client.get("/v1/incidents", params={"element": element}))["items"]
        return found


@pytest.fixture
def network(server):
    return lambda name, sites=3: Network(server.client, name, sites)


def incident(tab, name):
    return tab.page.get_by_role("article", name=name, exact=True)


def begin_note(tab, text):
    tab.page.get_by_text("Add a note").click()
    tab.field("Note").fill(text)


def test_an_outage_appears_by_itself_while_a_note_is_being_typed(colleague, network):
    tab, net = colleague, network("wall", sites=5)
    net.hour("wall-5a")
    tab.open("?under=wall")
    begin_note(tab, "Crew is on")
    updated = tab.page.locator(".updated").inner_text()

    net.hour("wall-5a", "wall-1")
    tab.page.clock.fast_forward("00:16")
    expect(incident(tab, "wall-1")).to_contain_text("2 cells")
    expect(tab.page.locator(".updated")).not_to_have_text(updated)
    tab.page.keyboard.type(" its way")
    expect(tab.field("Note")).to_have_value("Crew is on its way")


def test_an_incident_shows_where_it_is_and_what_was_expected(tab, network):
    net = network("glance")
    net.hour("glance-2b")
    tab.open("?under=glance")
    expect(incident(tab, "glance-2b").locator("small").first).to_contain_text("glance › glance-2")
    _, (times_s, expected, measured) = tab.charted("Measured and expected traffic of glance-2b")
    assert measured[-1] == 0
    assert expected == pytest.approx(usual(times_s), rel=0.15)


def test_the_tree_the_map_and_an_element_stay_live(tab, colleague, network):
    net = network("tree")
    tab.open("elements/tree")
    tab.button("Below tree-2").click()
    colleague.open("elements/tree-2a")
    net.hour("tree-2a")
    for user in (tab, colleague):
        user.renew()
    expect(tab.page.locator(".branch", has_text="tree-2a")).to_contain_text("Critical")
    expect(tab.link("tree-2: Critical")).to_be_visible()
    expect(tab.button("Below tree-2")).to_be_focused()
    expect(incident(colleague, "tree-2a")).to_be_visible()
    colleague.page.wait_for_function(
        "time => { const [times, ...rest] = document.querySelector('.canvas').chart.data;"
        " return rest.some((values) => values[times.indexOf(time)] === 0) }",
        arg=net.now_s - HOUR,
    )


def test_a_note_outlives_an_action_and_a_double_click_acts_once(tab, network):
    net = network("twice")
    net.hour("twice-1a")
    tab.open("?under=twice&acknowledged=false")
    begin_note(tab, "Power is out")
    tab.button("Acknowledge").dblclick(delay=150)
    expect(tab.button("Unacknowledge")).not_to_have_attribute("aria-disabled", "true")
    expect(tab.field("Note")).to_have_value("Power is out")

    held = tab.hold("/notes")
    tab.button("Add").dblclick()
    tab.field("Note").press("Enter")
    expect(tab.button("Add")).to_have_attribute("aria-disabled", "true")
    tab.release(held)
    expect(tab.page.locator("main")).to_contain_text("No incidents match")
    stored = net.incident("twice-1a")
    assert (stored["acknowledged"], [note["text"] for note in stored["notes"]]) == (True, ["Power is out"])


def test_accepting_asks_first_and_can_be_undone(tab, network):
    net = network("slip")
    net.hour("slip-1a")
    tab.open("?under=slip")
    tab.button("Accept").press("Enter")
    expect(tab.page.get_by_role("dialog")).to_contain_text("Accept the incident on slip-1a?")
    tab.page.keyboard.press("Enter")  # Cancel has the focus.
    expect(tab.button("Accept")).to_be_focused()
    assert net.incident("slip-1a")["state"] == "raised"

    tab.button("Accept").click()
    tab.agree("takes having no traffic as normal")
    expect(incident(tab, "slip-1a")).to_have_count(0)
    tab.button("Undo").click()
    expect(tab.button("Accept")).to_be_visible()


def test_an_action_on_what_a_colleague_has_decided_is_caught(tab, colleague, network):
    net = network("pair")
    net.hour("pair-1a")
    tab.expected_statuses = {412}
    for user in (tab, colleague):
        user.open("?under=pair")
    tab.button("Accept").click()
    colleague.button("Dismiss").click()
    colleague.agree("false alarm")
    expect(incident(colleague, "pair-1a")).to_have_count(0)
    tab.agree("pair-1a")
    expect(tab.page.get_by_role("alert")).to_contain_text("pair-1a: Nothing was done")
    assert net.incident("pair-1a")["clear_reason"] == "dismissed"


def test_an_incident_that_has_cleared_can_be_dismissed(tab, network):
    net = network("past")
    net.hour("past-1a")
    ok(net.client.post(f"/v1/incidents/{net.incident('past-1a')['id']}/clear"))
    tab.open("?under=past&state=cleared")
    tab.button("Dismiss").click()
    tab.agree("false alarm")
    expect(incident(tab, "past-1a")).to_contain_text("Ended: dismissed")


def test_two_users_settings_do_not_overwrite_each_other(tab, colleague, server):
    ok(server.client.put(path("shared"), json={"channels": 14}), 200)
    tab.expected_statuses = {412}
    for user in (tab, colleague):
        user.open("elements/shared/settings")
    tab.field("Channels").fill("22")
    colleague.field("Channels").fill("30")
    colleague.field("Lead time").fill("6 weeks")
    colleague.button("Save").click()
    expect(colleague.page.get_by_role("status")).to_have_text("Saved.")
    tab.renew()
    expect(tab.field("Lead time")).to_have_value("6 weeks")

    tab.button("Save").click()
    expect(tab.page.get_by_role("alert")).to_contain_text("Nothing was done")
    expect(tab.card("Traffic and capacity")).to_contain_text("Stored now: 30.")
    tab.button("Save").click()
    expect(tab.page.get_by_role("status")).to_have_text("Saved.")
    stored = ok(server.client.get(path("shared")))
    assert (stored["channels"], stored["lead_time"]) == (22, "P6W")


def test_a_failed_or_hanging_renewal_leaves_the_last_data_marked_as_old(colleague, network):
    tab, warning = colleague, colleague.page.locator(".old-data")
    network("old").hour("old-1a")
    tab.open("?under=old")
    tab.fail("/v1/incidents")
    tab.renew()
    expect(warning).to_contain_text(re.compile(r"These data are old, from \d\d:\d\d.*database is away"))
    expect(incident(tab, "old-1a")).to_be_visible()
    tab.mend()
    tab.button("Try again").click()
    expect(warning).to_have_count(0)

    held = tab.hold("/v1/incidents")
    tab.renew()
    tab.page.clock.fast_forward("00:30")
    expect(warning).to_contain_text("not answering")
    expect(incident(tab, "old-1a")).to_be_visible()
    tab.release(held)
    expect(warning).to_have_count(0)


def test_a_list_never_stands_under_another_filter(tab, network):
    network("slow").hour("slow-1a", "slow-2a")
    tab.open("?under=slow")
    held = tab.hold("under=slow-1")
    tab.enter("Group", "slow-1")
    expect(tab.page.locator(".region[aria-busy=true]")).to_have_count(1)
    tab.enter("Group", "slow-2")
    expect(tab.page.get_by_role("article")).to_have_text([re.compile("slow-2a")])
    (late,) = held
    with suppress(Error):  # Firefox refuses a reply to a request that the page has given up.
        late.fulfill(json={"items": [], "next_cursor": None})
    tab.settle()
    expect(tab.page.get_by_role("article")).to_have_text([re.compile("slow-2a")])

    tab.fail("under=slow-3")
    tab.enter("Group", "slow-3")
    expect(tab.page.get_by_role("alert")).to_contain_text("database is away")
    expect(tab.page.get_by_role("article")).to_have_count(0)


def test_all_incidents_of_a_group_are_reachable(tab, network):
    network("many", sites=16).hour(*(f"many-{n}a" for n in range(1, 8)))
    tab.open("elements/many/settings")
    expect(tab.page.get_by_role("article")).to_have_count(3)
    tab.button("Show all 7 incidents").click()
    expect(tab.page.get_by_role("article")).to_have_count(7)


def test_a_fault_is_found_and_dealt_with_by_keyboard_alone_at_phone_width(tab, network):
    net, keyboard = network("keys"), tab.page.keyboard
    net.hour("keys-2a")
    tab.page.set_viewport_size(PHONE)
    tab.open("network?search=keys")
    steps = [
        tab.link("keys"),
        tab.link("keys-2: Critical"),
        tab.button("Acknowledge"),
        tab.page.get_by_text("Add a note"),
    ]
    for control in steps:
        tab.reach(control)
        keyboard.press("Enter")
        tab.settle()
    expect(tab.field("Note")).to_be_focused()
    keyboard.type("Cable cut\n")
    expect(tab.page.locator(".note")).to_contain_text("Cable cut")
    for _ in range(4):
        keyboard.press("Shift+Tab")
    tab.reach(tab.button("Clear"))
    keyboard.press("Enter")
    tab.reach(tab.page.get_by_role("dialog").get_by_role("button", name="Clear"))
    keyboard.press("Enter")
    expect(tab.page.get_by_role("article")).to_have_count(0)
    expect(tab.page.locator("main:focus-within")).to_be_attached()
    stored = net.incident("keys-2a")
    assert (stored["acknowledged"], stored["state"]) == (True, "cleared")
