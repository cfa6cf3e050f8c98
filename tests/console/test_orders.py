import re

from playwright.sync_api import expect

from tests.support.traffic import ok


def cells(tab, card="Order list"):
    return tab.card(card).locator("tbody a.cell")


def test_the_order_list_follows_its_filters_and_is_exported(tab, server):
    tab.open("orders?under=demo-east-02&horizon=P13W")
    listed = ok(server.client.get("/v1/capacity?under=demo-east-02&horizon=P13W&orders_only=true"))
    expect(cells(tab)).to_have_text([line["element"] for line in listed["items"]])
    expect(cells(tab).first).to_have_attribute("href", re.compile("horizon=P13W"))
    expect(tab.figure("Channels to add")).to_have_text(str(listed["totals"]["channels_to_add"]))
    with tab.page.expect_download() as download:
        tab.button("Export CSV").click()
    assert "demo-suburb-2" in download.value.path().read_text()
    for _ in range(2):
        with tab.page.expect_request("**/v1/jobs"):
            tab.button("Refit now").click()
        expect(tab.card("Order list")).to_contain_text("3 of 3 series")
        expect(tab.button("Refit now")).not_to_have_class(re.compile("busy"))
    tab.page.get_by_text("How past advice held").click()
    tab.check_view()


def test_lines_and_totals_always_belong_together(tab):
    tab.open("orders?under=demo-east-02&show=all")
    expect(cells(tab)).to_have_count(3)
    before, held = tab.figure("Channels to add").inner_text(), tab.hold("capacity")
    tab.enter("Group", "demo-south")
    assert (cells(tab).count(), tab.figure("Channels to add").inner_text()) == (3, before)
    tab.release(held)
    expect(cells(tab)).to_have_count(25)
    tab.fail("capacity")
    tab.enter("Group", "demo-west")
    expect(tab.card("Order list").get_by_role("alert")).to_be_visible()
    assert (cells(tab).count(), tab.page.locator(".tile").count()) == (0, 0)


def test_orders_without_a_transceiver_table_are_said_not_to_be_counted(tab, server):
    ok(server.client.patch("/v1/elements/demo-suburb-2", json={"channels_per_trx": [7]}))
    tab.open("orders?under=demo-suburb-2")
    expect(tab.figure("Transceivers to add")).to_have_text("–")
    expect(tab.page.locator(".tiles")).to_contain_text("1 order not counted")
    ok(server.client.patch("/v1/elements/demo-suburb-2", json={"channels_per_trx": None}))


def test_two_planners_propose_a_line_once_and_a_stale_step_is_caught(tab, colleague, server):
    for one in (tab, colleague):
        one.open("orders?under=demo-suburb-2")
        one.field("Select demo-suburb-2").check()
        one.button("Propose 1 selected").click()
    for one, outcome in ((tab, "1 order proposed"), (colleague, "1 cell had one already")):
        one.button("Propose").click()
        expect(one.card("Order list")).to_contain_text(outcome)
        expect(one.card("Order list")).to_contain_text("Proposed: ")

    colleague.open("orders/book?under=demo-suburb-2")
    colleague.expected_statuses.add(412)
    colleague.button("Cancel order").click()
    tab.open("orders/book?under=demo-suburb-2")
    tab.button("Approve").dblclick()
    expect(tab.button("Mark as ordered")).to_be_visible()
    colleague.button("Cancel the order").click()
    expect(colleague.card("Placed orders")).to_contain_text("changed in the meantime")

    cells(tab, "Placed orders").click()
    tab.field("Reference").fill("<b>PO-9</b>")
    with tab.page.expect_response(lambda reply: reply.request.method == "PATCH"):
        tab.button("Save").click()
    tab.check_view()
    [order] = ok(server.client.get("/v1/orders?element=demo-suburb-2"))["items"]
    assert (order["state"], order["reference"]) == ("approved", "<b>PO-9</b>")
    ok(server.client.patch(f"/v1/orders/{order['id']}", json={"state": "cancelled"}))


def test_an_installed_order_shows_its_effect(tab):
    tab.open("orders/book?state=installed")
    tab.link("Order 1").click()
    expect(tab.card("Effect")).to_contain_text("Calls lost")
    tab.check_view()


def test_a_budget_moves_along_its_curve(tab, server):
    tab.open("orders/budget?under=demo-east")
    with tab.page.expect_response(re.compile(r"budget\?amount=2000")) as reply:
        tab.field("Move the amount").fill("2000")
    expect(cells(tab, "What to buy")).to_have_text([item["element"] for item in reply.value.json()["items"]])
    expect(tab.figure("Spent")).to_have_text("1,800")
    expect(tab.field("Amount")).to_have_value("2000")
    tab.check_view()


def test_a_scenario_is_made_and_compared_with_the_base(tab, server):
    tab.expected_statuses.add(404)
    tab.open("orders/scenarios")
    for label, text in (("Name", "Fair"), ("Where", "nowhere"), ("Demand factor", "3")):
        tab.field(label).fill(text)
    tab.button("Save the scenario").click()
    expect(tab.field("Where")).to_have_attribute("aria-invalid", "true")
    tab.field("Where").fill("demo-office-1")
    tab.button("Save the scenario").click()
    expect(tab.card("Scenarios")).to_contain_text("demo-office-1 has 3 times the demand.")
    tab.check_view()
    tab.link("Compare with the base").first.click()
    expect(tab.card("Order list").locator("tr", has_text="demo-office-1")).to_contain_text(
        "nothing without it"
    )
    expect(tab.page.locator(".tiles")).to_contain_text("without the scenario")
    tab.check_view()
