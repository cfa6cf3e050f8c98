import numpy as np
import pytest

LOAD = np.linspace(0.05, 0.85, 60)


def ask(api, load=LOAD, speed=40 * (1.1 - LOAD), **options):
    body = {"utilization": list(load), "throughput_mbps": list(speed), **options}
    return api.post("/v1/throughput", json=body)


def codes(reply):
    return [warning["code"] for warning in reply["warnings"]]


def test_it_gives_the_speed_at_a_load_and_the_load_for_a_speed(api):
    reply = ask(api, at_utilization=[0.6, 0.9], min_throughput_mbps=10).json()
    assert reply["throughput_mbps"] == pytest.approx([20, 8], rel=0.01)
    assert reply["lower_mbps"][1] < 8 < reply["upper_mbps"][1]
    assert reply["max_utilization"] == pytest.approx(0.85, abs=0.005)
    assert reply["max_utilization_lower"] < reply["max_utilization"] < reply["max_utilization_upper"]
    assert codes(reply) == []


def test_targets_beyond_the_ends_of_the_curve(api):
    assert ask(api, min_throughput_mbps=1).json()["max_utilization"] == 1
    reply = ask(api, min_throughput_mbps=50).json()
    assert (reply["max_utilization"], codes(reply)) == (0, ["target_out_of_reach"])


@pytest.mark.parametrize(
    ("load", "speed", "code", "has_limit"),
    [
        ([], [], "too_few_hours", False),
        ([0.2, 0.5, None, 0, 0.7], [30, 20, 9, 9, None], "too_few_hours", False),
        (LOAD[::6], 40 * (1.1 - LOAD[::6]), "too_few_hours", True),
        (LOAD, 5 + 30 * LOAD, "curve_rises", False),
        (LOAD / 5, 40 * (1.1 - LOAD / 5), "little_load", True),
        ([0.4] * 30, [30] * 30, "extrapolated", True),
    ],
)
def test_a_doubtful_curve_says_why(api, load, speed, code, has_limit):
    reply = ask(api, load, speed, min_throughput_mbps=10).json()
    assert (codes(reply), reply["max_utilization"] is not None) == ([code], has_limit)


def test_percentages_and_uneven_lists_are_refused_with_the_remedy(api):
    assert "0.7 for 70%" in ask(api, 100 * LOAD).json()["detail"]
    assert "has 59 values and throughput_mbps has 60" in ask(api, LOAD[1:]).json()["detail"]
