"""Replies of a Prometheus server."""

import json

import pytest

from tests.formats.helpers import by_metric, question, read_all, refusal, samples, warnings

EIGHT_S = 1_777_881_600


def reply(*labels, values=((EIGHT_S, "4"), (EIGHT_S + 300.001, "+Inf"))):
    result = [{"metric": own, "values": values} for own in labels]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})


def names(content, **options):
    return sorted({name for name, *_ in samples(content, **options)})


def test_a_range_and_an_instant():
    expected = [("gw", "2026-05-04 08:00Z", 4), ("gw", "2026-05-04 08:05Z", None)]
    assert samples(reply({"job": "sip", "instance": "gw"})) == expected
    vector = {"resultType": "vector", "result": [{"metric": {}, "value": [EIGHT_S, "4"]}]}
    assert samples(json.dumps({"status": "success", "data": vector}), element="gw") == expected[:1]


def test_the_label_that_names_the_element():
    ports = [{"instance": "sw", "port": port, "job": "snmp"} for port in "12"]
    assert names(reply(*ports)) == ["1", "2"]
    assert names(reply(*ports), element_column="instance|port") == ["sw/1", "sw/2"]
    assert names(reply({"instance": "oss", "cell": "A"})) == ["A"]
    assert names(reply({"instance": "oss"}), element="trunk") == ["trunk"]
    assert question(reply(*ports, ports[0] | {"instance": "rt"})) == ("element_column", ["instance|port"])


def test_levels_and_metrics():
    content = reply(*({"__name__": name, "cell": "A", "site": "S", "bsc": "B"} for name in ("erl", "calls")))
    assert question(content) == ("counter", ["erl", "calls"])
    assert by_metric(content, metric="*") == {"erl": [4, None], "calls": [4, None]}
    assert "levels=bsc|site" in warnings(content, counter="erl")["possible_levels"]
    assert read_all(content, counter="erl", levels="bsc|site")[0].homes["A"][1] == ("B", "S")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"status": "error", "errorType": "bad_data", "error": "parse error"}', "'parse error'"),
        (
            '{"status": "success", "data": {"resultType": "scalar", "result": [1, "1"]}}',
            "a matrix is required",
        ),
        (reply({"cell": "A"}, values=[[EIGHT_S, "many"]]), "data.result[0]"),
        (reply({"cell": 7}), "data.result[0]"),
        (reply({"cell": "A"}, {"cell": ".."}), "data.result[1]: '..' can't name"),
    ],
    ids=lambda text: text[-20:],
)
def test_refusals_name_the_cause(content, cause):
    assert cause in refusal(content)


def test_a_stamp_ends_its_period_unless_that_is_denied():
    content = reply({"cell": "A"})
    assert read_all(content)[0].stamps_mark_end
    assert not read_all(content, stamps="start")[0].stamps_mark_end
    assert (list(warnings(content)), warnings(content, stamps="end")) == (["stamps_mark_end"], {})


def test_a_partial_reply_is_called_so():
    content = json.dumps(json.loads(reply({"cell": "A"})) | {"isPartial": True})
    assert "partial_reply" in warnings(content)
