import pytest

approx = pytest.approx


def solve(api, model, **request):
    reply = api.post(f"/v1/erlang/{model}", json=request)
    assert reply.status_code == 200, reply.text
    return reply.json()


def test_erlang_b_known_values(api):
    reply = solve(api, "b", channels=[171, 10_000, 10, 10.5], offered_erlang=[150, 9900, 20, 5])
    assert reply["loss"] == approx([0.007802601648, 0.002858126739, 0.5379631686, 0.01247360122], rel=1e-9)
    assert reply["channels"][3] == 10.5


def test_channels_to_install_are_whole_and_give_the_loss_achieved(api):
    reply = solve(api, "b", offered_erlang=10, target_loss=0.01)
    assert reply["channels"] == 18
    assert isinstance(reply["channels"], int)
    assert reply["loss"] == approx(0.007142, abs=5e-7)
    assert reply["carried_erlang"] + reply["overflow_erlang"] == approx(10)


def test_a_single_number_goes_with_every_entry_of_a_list(api):
    reply = solve(api, "b", channels=[1, 30], target_loss=0.02)
    assert reply["offered_erlang"] == approx([0.02 / 0.98, 21.93], abs=0.005)
    assert reply["loss"] == approx([0.02, 0.02])


@pytest.mark.parametrize(
    ("model", "more"),
    [("b", {}), ("retries", {"retry_share": 1}), ("engset", {"sources": 9}), ("overflow", {"peakedness": 2})],
)
def test_zero_load_needs_no_channels(api, model, more):
    reply = solve(api, model, offered_erlang=0, target_loss=0.01, **more)
    assert (reply["channels"], reply["loss"]) == (0, 0)


def test_a_congested_group_is_sized_on_what_was_offered(api):
    offered = solve(api, "b", carried_erlang=27, channels=30)["offered_erlang"]
    assert offered == approx(33.51, abs=0.005)
    assert solve(api, "retries", offered_erlang=20, target_loss=0.01, retry_share=1)["channels"] == 30
    assert solve(api, "b", offered_erlang=offered, target_loss=0.01)["channels"] == 46

    on_carried = solve(api, "b", carried_erlang=27, target_loss=0.01)
    assert (on_carried["channels"], on_carried["carried_erlang"]) == (39, approx(27))
    assert on_carried["warnings"][0]["code"] == "sized_on_carried"


@pytest.mark.parametrize(
    ("model", "request_", "code"),
    [
        ("b", {"carried_erlang": 29.9, "channels": 30}, "saturated"),
        ("b", {"carried_erlang": 1e7, "target_loss": 0.999}, "sized_on_carried"),
        ("overflow", {"channels": 5, "peakedness": 50, "target_loss": 0.01}, "target_out_of_reach"),
    ],
)
def test_doubtful_answers_say_why(api, model, request_, code):
    assert [warning["code"] for warning in solve(api, model, **request_)["warnings"]] == [code]


def test_erlang_c_and_an_unstable_queue(api):
    reply = solve(api, "c", channels=[500, 14], offered_erlang=[487, 15.9], holding_time_s=130)
    assert reply["wait_probability"] == approx([0.4464745453, 1])
    assert reply["stable"] == [True, False]
    assert reply["mean_wait_s"] == [approx(4.464745453), None]
    assert reply["service_level"] == approx([1 - 0.4464745453 * 0.1353352832, 0])
    assert reply["warnings"][0]["code"] == "unstable"


@pytest.mark.parametrize(
    ("target", "value"), [("wait_probability", 0.1), ("service_level", 0.8), ("mean_wait_s", 5)]
)
def test_erlang_c_is_solved_for_the_load_and_for_the_channels(api, target, value):
    asked = {f"target_{target}": value, "holding_time_s": 180}
    reply = solve(api, "c", channels=14, **asked)
    assert reply[target] == approx(value)
    assert solve(api, "c", offered_erlang=reply["offered_erlang"] * 1.01, **asked)["channels"] == 15


def test_callers_who_always_retry_are_all_carried(api):
    reply = solve(api, "retries", offered_erlang=27, channels=30, retry_share=1)
    assert (reply["carried_erlang"], reply["abandoned_share"]) == (approx(27), 0)
    assert reply["attempted_erlang"] == approx(33.51, abs=0.005)
    assert solve(api, "retries", offered_erlang=20, target_loss=0.01, retry_share=1)["channels"] == 30


def test_few_sources_need_fewer_channels_and_peaked_traffic_more(api):
    asked = {"offered_erlang": 10, "target_loss": 0.01}
    few, many = solve(api, "engset", sources=[20, 10**6], **asked)["channels"]
    smooth, peaked = solve(api, "overflow", peakedness=[1, 2], **asked)["channels"]
    assert few < many == 18 == smooth < peaked


def test_time_dependent_loss_says_when_variation_is_not_slow(api):
    swings = {"offered_erlang": [5, 15], "holding_time_s": 120, "start": "cyclic"}
    slow = solve(api, "time-dependent", interval="PT2H", channels=18, **swings)
    fast = solve(api, "time-dependent", interval="PT30S", channels=18, **swings)
    assert (slow["loss"], slow["warnings"]) == (approx(slow["slow_variation_loss"], rel=0.05), [])
    assert fast["stationary_loss"] < fast["loss"] < fast["slow_variation_loss"] / 4
    assert fast["warnings"][0]["code"] == "variation_not_slow"

    sized = solve(api, "time-dependent", interval="PT30S", target_loss=fast["loss"] * 0.99, **swings)
    assert sized["channels"] == 19


@pytest.mark.parametrize(
    ("model", "request_", "complaint"),
    [
        ("b", {"channels": 5}, "give two of"),
        ("b", {"channels": 5, "offered_erlang": 3, "target_loss": 0.01}, "give two of"),
        ("b", {"carried_erlang": 30, "channels": 30}, "not below the 30 channels"),
        ("b", {"carried_erlang": 3, "offered_erlang": 3}, "not both"),
        ("b", {"channels": [5, 6], "offered_erlang": [1, 2, 3]}, "offered_erlang has 3, channels has 2"),
        ("b", {"channels": 5, "offered_erlang": [1, -2]}, "offered_erlang.list[1]"),
        ("b", {"channels": 5, "target_loss": 2}, "target_loss"),
        ("c", {"offered_erlang": 5, "target_service_level": 0.8}, "give holding_time_s"),
        ("c", {"channels": 5, "target_service_level": 0.8, "target_mean_wait_s": 3}, "one target"),
        ("retries", {"offered_erlang": 30, "channels": 30, "retry_share": 1}, "piles up"),
        ("engset", {"offered_erlang": 30, "channels": 5, "sources": 10}, "one Erlang a source"),
        ("engset", {"target_loss": 0.01, "channels": 10, "sources": 10}, "fewer channels than sources"),
        ("engset", {"target_loss": 0.9, "channels": 9, "sources": 10}, "lower target_loss"),
        ("overflow", {"channels": [5] * 1001, "peakedness": 2, "target_loss": 0.01}, "1,000 at most"),
        ("time-dependent", {"offered_erlang": [3], "interval": "PT1M", "holding_time_s": 60}, "either"),
    ],
)
def test_questions_without_an_answer_say_why(api, model, request_, complaint):
    reply = api.post(f"/v1/erlang/{model}", json=request_)
    assert reply.status_code == 422
    assert complaint in reply.json()["detail"]
