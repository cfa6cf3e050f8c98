"""`busyhour pull prometheus`, against the real Prometheus on loopback."""

import json
import time

import httpx2
import pytest
from typer.testing import CliRunner

from busyhour.api.cli import main, pulling
from busyhour.api.cli.prometheus import NoAnswerError
from busyhour.api.cli.prometheus import Prometheus as Source
from busyhour.core.errors import InvalidInputError, TooLargeError, UnavailableError
from tests.support.prometheus import Prometheus
from tests.support.servers import free_port
from tests.support.traffic import DAY, HOUR, iso, ok, stored

END_S = int(time.time()) // HOUR * HOUR - HOUR
MINUTES = 12_000
"""More than Prometheus gives of one series at once."""
FIRST_S = {"A1": END_S - MINUTES * 60, "A2": END_S - DAY, 'B"1': END_S - DAY}
on_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def erlang(time_s):
    return time_s // 60 % 997


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    """A sample a minute, of one cell at first and of three on the last day."""
    server = Prometheus(tmp_path_factory.mktemp("prometheus"), "--query.max-samples=5000")
    server.load(
        f'busy{{bsc="BSC",site="{cell[0]}",cell="{escaped}",instance="oss"}} {erlang(time_s)} {time_s}'
        for cell, first_s in FIRST_S.items()
        for escaped in [cell.replace('"', r"\"")]
        for time_s in range(first_s + 60, END_S + 1, 60)
    )
    with server:
        yield server


@pytest.fixture
def pull(client, database_url, prometheus):
    def pull(*flags, query="busy", url=prometheus.url):
        arguments = ["pull", "prometheus", "--url", url, "--query", query, *flags]
        environment = {"BUSYHOUR_DATABASE_URL": database_url, "COLUMNS": "200"}
        return CliRunner().invoke(main, arguments, env=environment, catch_exceptions=False)

    return pull


def expected(first_s, end_s, interval_s):
    """A period gets the value at its end."""
    return {iso(time_s): erlang(time_s + interval_s) for time_s in range(first_s, end_s, interval_s)}


@pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
def test_history_comes_in_pieces_within_the_limits_and_labels_build_the_tree(pull, client):
    flags = ["--interval", "PT1M", "--levels", "bsc|site", "--to", iso(END_S), "--from", iso(END_S - 9 * DAY)]
    result = pull(*flags)
    assert result.exit_code == 0, result.output
    for cell, first_s in FIRST_S.items():
        assert stored(client, cell) == expected(first_s, END_S, 60)
    parents = {element["id"]: element["parent"] for element in ok(client.get("/v1/elements"))["items"]}
    assert parents == {"BSC": None, "A": "BSC", "B": "BSC", "A1": "A", "A2": "A", 'B"1': "B"}
    assert pull(*flags).stdout.splitlines()[-1] == "300 samples stored."  # the last 100 periods again


@on_sqlite
def test_a_url_and_a_query_are_enough(pull, client):
    assert pull(query="sum by (cell) (busy)").exit_code == 0
    assert stored(client, "A1") == expected(FIRST_S["A1"], END_S, HOUR)


@on_sqlite
def test_following_resumes_after_either_side_was_down(pull, client, prometheus, monkeypatch):
    def away(*_):
        raise UnavailableError("the database is out of reach")

    def events():
        """Each `yield` lets the command try once more."""
        yield
        prometheus.stop()
        now_s[0] += 2 * HOUR
        yield
        yield
        prometheus.start()
        with monkeypatch.context() as patch:
            patch.setattr(pulling, "ingest", away)
            now_s[0] += 3 * HOUR
            yield
        yield
        raise KeyboardInterrupt

    now_s, script = [END_S - 10 * HOUR + 60], events()
    monkeypatch.setattr(pulling.Context, "now_s", lambda _: now_s[0])
    monkeypatch.setattr(pulling, "sleep", lambda _: next(script))
    result = pull("--follow", "--element-label", "cell")
    assert result.exit_code == 0
    troubles = [line.split(": ")[1] for line in result.stderr.splitlines() if "warning" not in line]
    assert [trouble.partition(" (")[0] for trouble in troubles] == [
        "Prometheus is out of reach",
        "the database is out of reach",
        "working again",
    ]
    assert stored(client, "A2") == expected(FIRST_S["A2"], END_S - 5 * HOUR, HOUR)

    now_s[0] = END_S + 60
    assert pull("--element-label", "cell").exit_code == 0
    assert stored(client, "A2") == expected(FIRST_S["A2"], END_S, HOUR)


@on_sqlite
def test_what_cannot_work_ends_in_one_line(pull, prometheus, client):
    one_named_like_another = "label_replace(busy, 'cell', 'A1', 'site', 'B')"
    for cause, result in {
        "parse error": pull("--follow", query="busy{"),
        "no values": pull(query="idle"),
        "too large": pull("--to", iso(END_S), query="max_over_time(busy[9d:10s])"),
        "--element-label": pull(
            "--to",
            iso(END_S),
            query=f"sum by (site, cell) ({one_named_like_another})",
        ),
        "out of reach": pull(url=f"http://ann:s3cret@127.0.0.1:{free_port()}"),
        "404": pull(url=f"{prometheus.url}/elsewhere"),
        "http or https": pull(url="prometheus:9090"),
        "--interval": pull("--interval", "P1D"),
    }.items():
        assert (result.exit_code, cause in result.stderr, result.stderr.count("\n")) == (1, True, 1), (
            result.output
        )
        assert "s3cret" not in result.stderr
    assert ok(client.get("/v1/elements"))["items"] == []


@on_sqlite
def test_each_cell_is_asked_for_on_its_own_grid(pull, client):
    ok(client.put("/v1/elements/A", json={"timezone": "Asia/Kolkata"}))
    assert pull("--levels", "site", "--element-label", "cell", "--to", iso(END_S)).exit_code == 0
    in_india = ok(client.get("/v1/elements/A2/samples"))
    assert {stamp[13:] for stamp in in_india["timestamps"]} == {":00:00+05:30"}
    assert in_india["values"] == [erlang(time_s) for time_s in range(END_S - DAY + 1800, END_S, HOUR)]
    assert stored(client, 'B"1') == expected(END_S - DAY, END_S, HOUR)


@on_sqlite
def test_a_reply_has_the_same_stamps_whether_pulled_or_uploaded(pull, client, prometheus):
    asked = {"query": 'busy{cell="A2"}', "start": END_S - DAY, "end": END_S, "step": HOUR}
    reply = httpx2.get(f"{prometheus.url}/api/v1/query_range", params=asked, trust_env=False)
    ok(client.post("/v1/samples", content=reply.content))
    uploaded = stored(client, "A2")
    assert "0 new, 24 unchanged" in pull("--to", iso(END_S), query=asked["query"]).stdout
    assert stored(client, "A2") == uploaded == expected(END_S - DAY, END_S, HOUR)


class Querier:
    """A server with the same API, and one cell whose answers the test changes."""

    def __init__(self):
        self.extra, self.lacking_s, self.moved_s, self.requests = {}, (), 0, []

    def __call__(self, request):
        self.requests.append(request)
        start, end, step = (int(request.url.params[name]) for name in ("start", "end", "step"))
        times_s = [time_s for time_s in range(start, end + 1, step) if time_s not in self.lacking_s]
        values = [[time_s + self.moved_s, str(erlang(time_s))] for time_s in times_s]
        data = {"resultType": "matrix", "result": [{"metric": {"cell": "A"}, "values": values}]}
        return httpx2.Response(200, content=json.dumps({"status": "success", "data": data} | self.extra))


@pytest.fixture
def querier(monkeypatch):
    querier = Querier()
    monkeypatch.setattr(
        pulling, "open_client", lambda: httpx2.Client(transport=httpx2.MockTransport(querier))
    )
    return querier


TWO_DAYS = ("--from", iso(END_S - 2 * DAY), "--to", iso(END_S))


@on_sqlite
@pytest.mark.parametrize("sign", [{"isPartial": True}, {"warnings": ["receive series from store-1: EOF"]}])
def test_a_partial_reply_is_not_stored_and_is_asked_for_again(pull, client, querier, sign):
    querier.extra = sign
    result = pull(*TWO_DAYS)
    assert (result.exit_code, "only in part" in result.stderr) == (1, True)
    assert ok(client.get("/v1/elements"))["items"] == []
    querier.extra = {"warnings": ["PromQL warning: a mix"], "infos": ["PromQL info: might not be a counter"]}
    assert "might not be a counter" in pull(*TWO_DAYS).stderr
    assert stored(client, "A") == expected(END_S - 2 * DAY, END_S, HOUR)


@on_sqlite
def test_what_reached_the_server_hours_late_is_taken(pull, client, querier):
    querier.lacking_s = [END_S - 9 * HOUR]
    pull(*TWO_DAYS)
    querier.lacking_s = []
    assert "1 new" in pull(*TWO_DAYS).stdout
    assert stored(client, "A") == expected(END_S - 2 * DAY, END_S, HOUR)


@on_sqlite
def test_values_of_other_instants_than_those_asked_for_are_refused(pull, querier):
    querier.moved_s = -1800
    assert "moves the instants" in pull(*TWO_DAYS).stderr


@on_sqlite
def test_headers_are_sent_and_each_tenant_has_its_own_bookmark(pull, querier):
    def taken(tenant, token):
        headers = ["--header", f"X-Scope-OrgID: {tenant}", "--header", f"Authorization: Bearer {token}"]
        return pull(*TWO_DAYS, *headers).stdout.splitlines()[-1].split()[0]

    assert [taken("radio", 1), taken("radio", 2), taken("core", 2)] == ["48", "24", "48"]
    assert querier.requests[-1].headers["x-scope-orgid"] == "core"
    refused = pull("--header", "s3cret")
    assert (refused.exit_code, "s3cret" in refused.output) == (1, False)


@pytest.mark.parametrize(
    ("status", "cause", "kind"),
    [
        (422, "cannot select more than -search.maxSamplesPerQuery=100 samples", TooLargeError),
        (
            422,
            "the query exceeded the maximum number of chunks (err-mimir-max-chunks-per-query)",
            TooLargeError,
        ),
        (503, "query timed out in expression evaluation", TooLargeError),
        (429, "too many outstanding requests: the rate limit is exceeded", NoAnswerError),
        (422, 'found duplicate series for the match group {name="cpu_limit"}', InvalidInputError),
    ],
)
def test_only_what_a_shorter_range_may_mend_is_too_large(status, cause, kind):
    transport = httpx2.MockTransport(
        lambda _: httpx2.Response(status, json={"status": "error", "error": cause})
    )
    with httpx2.Client(transport=transport) as client, pytest.raises(kind):
        Source(client, "http://127.0.0.1:9", "busy").range(0, 60, 60)


def test_the_token_is_sent_and_a_proxy_s_answers_are_understood(tmp_path):
    def proxy(request):
        is_known = request.headers["authorization"] == "Bearer new"
        assert request.url.path == "/prefix/api/v1/query_range"
        return httpx2.Response(504 if is_known else 401, text="<h1>No</h1>")

    (token := tmp_path / "token").write_text("old\n")
    with httpx2.Client(transport=httpx2.MockTransport(proxy)) as client:
        source = Source(client, "http://127.0.0.1:9/prefix/", "busy", token)
        with pytest.raises(NoAnswerError, match=r"401.*--token-file"):
            source.range(0, 60, 60)
        token.write_text("new\n")
        with pytest.raises(TooLargeError):
            source.range(0, 60, 60)
