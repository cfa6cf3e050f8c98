"""Synthetic LTE cells with eight KPIs, and the totals of each kind worked out by hand in polars."""

import numpy as np
import polars as pl

from busyhour.api.demo.lte import METRICS
from tests.support.traffic import HOUR, NOON, ok, path, usual

MIDNIGHT = NOON - 12 * HOUR


def lte_hours(cells=6, days=3, end_s=MIDNIGHT, seed=0):
    return lte_periods(cells, end_s - HOUR * np.arange(24 * days, 0, -1), seed)


def lte_periods(cells, starts_s, seed=0):
    """Three cells to a site, and a row for each cell and period. The seed changes only the noise."""
    traits, random = np.random.default_rng([cells, 1]), np.random.default_rng(seed)
    number, times_s = np.repeat(np.arange(cells), len(starts_s)), np.tile(starts_s, cells)
    load = usual(times_s, traits.uniform(0.05, 0.4, cells)[number]) * random.lognormal(0, 0.1, number.size)
    attempts = random.poisson(8000 * load) + 1
    failures = traits.uniform(0.001, 0.01, cells)[number]
    return pl.DataFrame(
        {
            "site": pl.Series([f"s{cell // 3}" for cell in range(cells)]).gather(number),
            "element": pl.Series([f"c{cell}" for cell in range(cells)]).gather(number),
            "timestamp": times_s,
            "volume_gb": 15 * load,
            "prb": 100 * np.minimum(load, 1),
            "throughput_mbps": 40 * (1.1 - np.minimum(load, 1)) * random.lognormal(0, 0.15, number.size),
            "users": 80 * load,
            "attempts": attempts,
            "setup_success": 100 - 100 * random.binomial(attempts, failures) / attempts,
            "drop_rate": 100 * random.binomial(attempts, failures) / attempts,
            "availability": np.where(random.random(number.size) < 0.02, 75.0, 100.0),
        }
    ).with_columns(pl.selectors.float().round(4))


def upload(client, table, **options):
    """Below the element `net`."""
    options = {"metric": "*", "levels": "region|site", "element_column": "element", "live": False} | options
    return ok(
        client.post(
            "/v1/samples", content=table.with_columns(region=pl.lit("net")).write_csv(), params=options
        )
    )


def declare(client, metrics=METRICS, element="net"):
    return ok(client.patch(path(element), json={"metrics": metrics}))


def by_hand(hours, metric, declared, *keys):
    """The metric for each value of the keys, by the formula of its kind."""
    value, weight = pl.col(metric), pl.col(declared.get("weight", metric))
    rate = (weight * value).sum() / weight.sum()
    formulas = {
        "traffic": value.sum(),
        "count": value.sum(),
        "gauge": value.sum() / pl.col("timestamp").n_unique(),
        "utilization": value.mean(),
        "throughput": weight.sum() / (weight / value).sum(),
        "success_rate": rate,
        "failure_rate": rate,
        "availability": value.mean(),
    }
    found = hours.drop_nulls(metric).group_by(*keys).agg(total=formulas[declared["kind"]])
    return {tuple(row[:-1]): row[-1] for row in found.drop_nans("total").iter_rows()}
