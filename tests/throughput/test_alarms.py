import numpy as np
import pytest

from tests.throughput.cells import MONDAY_S, cell, store, upload


@pytest.mark.parametrize(("utilization", "speed", "kinds"), [(97, 3.5, []), (50, 3.5, ["degraded"])])
def test_a_slow_hour_raises_an_alarm_only_if_the_load_does_not_explain_it(
    client, clock, utilization, speed, kinds
):
    clock.now_s, usual = MONDAY_S, cell(0.8, days=22, noise=0.05)
    store(client, {"A1": {name: values[:-5] for name, values in usual.items()}}, MONDAY_S - 5 * 3600)
    for hour in range(-5, -2):
        clock.now_s = MONDAY_S + 3600 * (hour + 1)
        sent = {"volume": usual["volume"][[hour]], "prb": np.array([utilization]), "speed": np.array([speed])}
        upload(client, {"A1": sent}, clock.now_s, live=True)
    alarms = client.get("/v1/alarms").json()["items"]
    assert {alarm["kind"] for alarm in alarms} == set(kinds)
