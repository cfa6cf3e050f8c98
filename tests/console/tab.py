"""A browser tab that notes what must never happen."""

import re

from playwright.sync_api import expect

KEY = "a-key-for-the-console-tests"
PREFIX = "/planning"
LAPTOP, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 740}
FOLLOW_LINK = """(address) => new Promise((done) => {
    if (new URL(address).href === location.href) done();
    addEventListener("hashchange", () => done(), { once: true });
    location.assign(address);
})"""


class Tab:
    def __init__(self, page, root):
        self.page, self.root = page, root
        self.errors, self.outside_requests = [], []
        self.expected_statuses = set()
        """The browser logs each refusal as an error, even one that the console asked for."""
        self._listeners = {
            "console": self._note_message,
            "pageerror": lambda error: self.errors.append(error.stack),
            "request": self._note_request,
        }

    def __enter__(self):
        for event, listener in self._listeners.items():
            self.page.on(event, listener)
        if self.page.url != f"{self.root}#/nowhere":
            self.page.goto("about:blank")
            self.page.goto(f"{self.root}#/nowhere")
        return self

    def __exit__(self, *_):
        for event, listener in self._listeners.items():
            self.page.remove_listener(event, listener)
        self.page.unroute_all(behavior="ignoreErrors")
        self.page.set_viewport_size(LAPTOP)
        # The console stays loaded for the next test, on a page that asks for nothing.
        if self.page.url.startswith(f"{self.root}#") and not self.page.get_by_role("dialog").count():
            self.open("nowhere")
        self.page.evaluate("sessionStorage.clear()")

    def open(self, route):
        self.page.evaluate(FOLLOW_LINK, f"{self.root}#/{route}")
        self.settle()

    def settle(self):
        """Wait until all is loaded and drawn."""
        self.page.evaluate("new Promise(requestAnimationFrame)")
        expect(self.page.locator("[aria-busy=true], .canvas:empty")).to_have_count(0)

    def sign_in(self):
        self.page.evaluate("entry => sessionStorage.setItem(...entry)", [f"busyhour-key:{PREFIX}/", KEY])
        return self

    def renew(self):
        """What the page does by itself every few seconds."""
        self.page.evaluate("dispatchEvent(new Event('online'))")

    def hold(self, pattern):
        """Keep the requests that match from the server."""
        held = []
        self.page.route(re.compile(pattern), lambda route: held.append(route))
        return held

    def release(self, held):
        while not held:
            self.page.wait_for_timeout(20)
        while held:
            held.pop().continue_()
        self.mend()

    def fail(self, pattern, status=503):
        self.expected_statuses.add(status)
        problem = {"status": status, "detail": "the database is away"}
        self.page.route(re.compile(pattern), lambda route: route.fulfill(status=status, json=problem))

    def mend(self):
        """Let all requests through again."""
        self.page.unroute_all(behavior="ignoreErrors")

    def check_view(self):
        """It shows no failure and no slip of the code, and it fits a phone and a laptop."""
        self.settle()
        shown = self.page.locator("main").inner_text()
        assert re.findall(r"NaN|undefined|\bnull\b|\bfalse\b|\[object", shown) == [], self.page.url
        assert self.page.locator("main .failure").all_inner_texts() == [], self.page.url
        for size in (PHONE, LAPTOP):
            self.page.set_viewport_size(size)
            self.page.wait_for_function(
                "size => document.documentElement.scrollWidth <= size.width", arg=size
            )

    def agree(self, text):
        """Answer yes to the question that is open, which must say this."""
        question = self.page.get_by_role("dialog")
        expect(question).to_contain_text(text)
        question.locator(".primary").click()

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def link(self, name):
        return self.page.get_by_role("link", name=name, exact=True)

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def enter(self, label, text):
        self.field(label).fill(text)
        self.field(label).press("Enter")

    def reach(self, control):
        """Press Tab until that control has the focus."""
        expect(control).to_be_visible()
        for _ in range(80):
            if control.evaluate("node => node === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        raise AssertionError(f"the keyboard does not reach {control}")

    def figure(self, label):
        """The value on a tile."""
        return self.page.locator(f".tile > span:text-is('{label}') + strong")

    def chart(self, label):
        return self.page.get_by_role("img", name=label, exact=True)

    def charted(self, label):
        """The range of a chart's x axis, and its columns of data."""
        expect(self.chart(label).locator("canvas")).to_be_visible()
        return self.chart(label).evaluate(
            "({chart}) => [[chart.scales.x.min, chart.scales.x.max], chart.data]"
        )

    def _note_message(self, message):
        refusal = re.search(r"responded with a status of (\d+)", message.text)
        if message.type == "error" and not (refusal and int(refusal[1]) in self.expected_statuses):
            self.errors.append(f"{message.text} at {message.location['url']}")

    def _note_request(self, request):
        if not request.url.startswith((self.root, "data:", "blob:")):
            self.outside_requests.append(request.url)
