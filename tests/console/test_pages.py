"""What holds on every page."""

from playwright.sync_api import expect

from tests.console.tab import KEY
from tests.support.traffic import history, ok, path, post

ELEMENT = "elements/demo-new-estate"
VIEWS = {
    "": [],
    "network": ["Tree", "Map"],
    "orders": ["Order list"],
    "elements/demo-west": ["History and forecast", "Below it", "Map"],
    f"{ELEMENT}/plan": ["Advice", "Busy-hour outlook"],
    ELEMENT: ["History and forecast", "Day by hour", "Busy-hour outlook", "Outliers"],
    f"{ELEMENT}/loss": ["Matched intensity", "Loss against channels"],
    f"{ELEMENT}/model": [
        "Backtest",
        "Coefficients",
        "Analysis of variance",
        "Residuals against time",
        "Residuals against fitted values",
        "Q-Q plot",
    ],
    f"{ELEMENT}/settings": ["Traffic and capacity", "Changes"],
    "alarms": [],
    "windows": ["Windows"],
    "import": [],
    "import/inventory": [],
    "calculator": ["Calls blocked against channels"],
    "calculator/moments": ["Matched intensity", "Loss against channels"],
}


def test_the_demo_fills_every_view_and_it_fits_the_screen(tab):
    for route, cards in VIEWS.items():
        tab.open(route)
        for title in cards:
            expect(tab.card(title).locator("canvas, td, .heat, input, li, .pin, dd").first).to_be_attached()
        tab.check_view()


def test_the_api_docs_load_nothing_from_outside(stranger):
    stranger.link("API").click()
    expect(stranger.page.get_by_text("Forecast a series")).to_be_visible()


def test_the_key_is_asked_for_until_it_is_right(stranger):
    stranger.expected_statuses = {401}
    page, prompt = stranger.page, stranger.page.get_by_role("dialog")
    page.goto(stranger.root)
    stranger.field("API key").fill("not-the-key")
    page.keyboard.press("Enter")
    expect(prompt.get_by_text("That key was refused.")).to_be_visible()

    stranger.field("API key").fill(KEY)
    page.keyboard.press("Enter")
    expect(stranger.page.locator("main")).to_contain_text("demo-airport")
    page.reload()
    expect(stranger.page.locator("main")).to_contain_text("demo-airport")

    stranger.button("Forget key").click()
    expect(prompt).to_be_visible()
    stranger.page.wait_for_load_state("networkidle")
    page.keyboard.press("Escape")
    expect(stranger.page.locator("main")).to_contain_text("This needs an API key.")


def test_a_hostile_name_is_text_and_its_links_work(tab, server):
    name, tag = "<img src=x onerror=alert(1)>/a b,Cell=1?x#y%2F&", "<b>bold</b>"
    post(server.client, history(name, weeks=1))
    ok(server.client.patch(path(name), json={"tags": [tag], "unit": "<i>MB</i>"}))
    tab.open("network")
    tab.field("Search").fill("ONERROR=")
    expect(tab.card("Elements").locator("tbody tr")).to_have_count(1)
    tab.link(tag).click()
    tab.link(name).click()
    tab.page.reload()

    expect(tab.page.get_by_role("heading", level=1)).to_have_text(name)
    tab.chart("History and forecast").hover()
    expect(tab.page.locator(".tooltip")).to_contain_text("<i>MB</i>")
    assert tab.page.title() == f"{name} · busyhour"
    assert tab.page.locator("main img, main b").count() == 0


def test_the_browser_is_told_to_refuse_markup_from_text(tab):
    outcome = tab.page.evaluate(
        "() => { try { document.body.innerHTML = '<b>x</b>' } catch (error) { return error.name } }"
    )
    assert outcome == "TypeError"
    tab.page.evaluate("new Promise(requestAnimationFrame)")
    tab.errors = [error for error in tab.errors if "TrustedHTML" not in error]


def test_the_prefix_without_a_slash_leads_to_the_console(tab):
    bare = tab.root.removesuffix("/")
    tab.page.goto(bare)
    expect(tab.page.locator("main")).to_contain_text("demo-airport")
    tab.outside_requests.remove(bare)


def test_a_dead_link_says_so(tab):
    tab.expected_statuses = {404}
    for route, message in [("elements/nowhere", "No such element"), ("%E0%A4%A", "No such page")]:
        tab.open(route)
        expect(tab.page.locator("main")).to_contain_text(message)
