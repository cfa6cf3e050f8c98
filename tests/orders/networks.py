"""A small synthetic network with a catalogue, and short ways to order for it."""

from busyhour.api.orders.events import follow_needs
from tests.capacity.cells import configure, noisy, refit, store
from tests.support.traffic import NOON, WEEK, iso, ok

TRX = {"name": "TRX", "cost": 1000, "channels": 8}
PEAKS = {"full": 26, "near": 19, "calm": 13}


def set_up(client, peaks=PEAKS, growth=0.01, **inherited):
    cells = {
        name: noisy(peak, 8, growth, seed, noise=0.02) for seed, (name, peak) in enumerate(peaks.items())
    }
    store(client, cells)
    ok(client.put("/v1/elements/north", json={"upgrades": [TRX]} | inherited))
    configure(client, cells, channels=30, parent="north")
    refit(client)


def order(client, element, channels, weeks=0, state="approved"):
    terms = {"element": element, "channels": channels, "due": iso(NOON + weeks * WEEK), "state": state}
    return ok(client.post("/v1/orders", json=terms), 201)


def move(client, made, state):
    return ok(client.patch(f"/v1/orders/{made['id']}", json={"state": state}))


def lines(client, **query):
    return {line["element"]: line for line in ok(client.get("/v1/capacity", params=query))["items"]}


def plan(client, element, **query):
    return ok(client.get(f"/v1/elements/{element}/capacity", params={"horizon": "P26W"} | query))


def subscribe(client, url="https://oss.example.com/orders", **filters):
    """Nothing is posted to it unless the test delivers."""
    return ok(client.post("/v1/receivers", json={"url": url, "notify": "orders"} | filters), 201)


def queued(client, receiver):
    follow_needs(client.context)
    events = [one["event"] for one in ok(client.get(f"/v1/receivers/{receiver['id']}/deliveries"))["items"]]
    return [(event["data"]["element"], event["data"].get("state", "needed")) for event in events[::-1]]
