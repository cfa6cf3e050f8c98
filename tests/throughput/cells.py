"""Synthetic data cells, and storing them."""

import numpy as np
import polars as pl

MONDAY_S = 1772409600  # 2026-03-02
METRICS = {
    "volume": {"kind": "traffic", "unit": "GB"},
    "prb": {"kind": "utilization", "unit": "%"},
    "speed": {"kind": "throughput", "unit": "Mbit/s", "weight": "volume"},
}
DAY = 0.15 + 0.85 * np.exp(-(((np.arange(24) - 20 + 12) % 24 - 12) ** 2) / 32)
"""It peaks at 20:00, at 1."""


def cell(peak, rate_mbps=40, days=14, growth=0, noise=0.02, seed=0):
    """Hourly metrics on the line rate × (1.07 - u). The busy hour's demand ends at `peak`."""
    random, hours = np.random.default_rng(seed), np.arange(24 * days)
    demand = peak * DAY[hours % 24] * (1 + growth) ** ((hours - hours.size) / 8766)
    load = np.minimum(demand * random.lognormal(0, noise / 2, hours.size), 0.995)
    speed = rate_mbps * (1.07 - load) * random.lognormal(0, noise, hours.size)
    return {"volume": load * rate_mbps * 0.45, "prb": 100 * load, "speed": speed}


def upload(client, cells, end_s, interval_s=3600, **options):
    """`cells` are {id: {metric: values}}, whose values end at `end_s`."""
    tables = [
        pl.DataFrame(metrics, nan_to_null=True).select(
            pl.all(),
            element=pl.lit(name),
            timestamp=end_s + interval_s * (pl.int_range(pl.len(), dtype=pl.Int64) - pl.len()),
        )
        for name, metrics in cells.items()
    ]
    table = pl.concat(tables, how="diagonal").select(
        "element", "timestamp", pl.exclude("element", "timestamp")
    )
    options = {"metric": "*", "live": False, **options}
    reply = client.post("/v1/samples", content=table.write_csv(float_precision=4), params=options)
    assert reply.status_code == 200, reply.text


def store(client, cells, end_s, settings=None, **network):
    """Each cell on the site that the first letter of its id names, below `net`, which has `network`."""

    def put(element, **fields):
        reply = client.put(f"/v1/elements/{element}", json=fields)
        assert reply.is_success, reply.text

    put("net", **{"metrics": METRICS, "min_throughput_mbps": 10} | network)
    for site in dict.fromkeys(name[0] for name in cells):
        put(site, parent="net")
    for name in cells:
        put(name, parent=name[0], **(settings or {}).get(name, {}))
    upload(client, cells, end_s)


def codes(reply):
    return {warning["code"] for warning in reply["warnings"]}
