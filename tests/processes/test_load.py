"""A real server, with callers that stall, leave or ask for too much."""

import json
import re
import resource
import socket
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from tests.support.servers import ForkedServer, until
from tests.support.traffic import DAY, NOON, history, ok, post, refusal, stored


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with ForkedServer(
        f"sqlite:///{tmp_path_factory.mktemp('load')}/busyhour.db", client_timeout="PT2S"
    ) as running:
        yield running
        assert '"status": 500' not in running.output


def call(server, line, content=b"", length=None):
    caller = socket.socket()
    caller.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    caller.settimeout(60)
    caller.connect(("127.0.0.1", server.port))
    head = f"{line} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length or len(content)}\r\n\r\n"
    caller.sendall(head.encode() + content)
    return caller


def logged(server, **fields):
    lines = [json.loads(line) for line in server.output.rpartition("\n")[0].splitlines()]
    return [line for line in lines if fields.items() <= line.items()]


def peak_gb(server):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s+(\d+)", status)[1]) / 1e6


def test_stalled_callers_lock_nobody_out_and_are_sent_away(server):
    with ExitStack() as stack:
        lines = ["POST /v1/samples", "POST /v1/backtest", "PUT /v1/elements/a"] * 32
        stalled = [stack.enter_context(call(server, line, b'{"sample', length=1000)) for line in lines]
        silent = stack.enter_context(socket.create_connection(("127.0.0.1", server.port), 60))
        silent.sendall(b"GET /v1/alarms HTTP/1.1\r\nHost: loc")
        assert post(server.client, history("a"))["new"]
        ok(server.client.get("/v1/alarms"))
        assert {caller.recv(12) for caller in stalled} == {b"HTTP/1.1 408"}
        with suppress(ConnectionResetError):
            assert silent.recv(1) == b""


def test_a_reader_that_stalls_is_cut_off_and_its_memory_freed(server):
    post(server.client, [("sparse", NOON, 1), ("sparse", NOON + 60 * 400_000, 2)], interval="PT1M")
    with call(server, "GET /v1/elements/sparse/samples") as reader:
        until(lambda: logged(server, path="/v1/elements/sparse/samples"))
        received = b""
        with suppress(ConnectionResetError):
            while piece := reader.recv(2**20):
                received += piece
    assert len(received) < int(re.search(rb"content-length: (\d+)", received)[1])
    assert "busyhour_reserved_bytes 0.0" in server.client.get("/metrics").text


def test_backtests_whose_callers_have_left_are_dropped(server):
    post(server.client, history("long", weeks=40))
    with ExitStack() as stack:
        for _ in range(30):
            stack.enter_context(call(server, "GET /v1/elements/long/backtest?origins=60"))
        until(lambda: re.search(r'waiting\{lane="analyses"\} [12]\d', server.client.get("/metrics").text))
    until(lambda: len(logged(server, path="/v1/elements/long/backtest")) == 30)
    assert len(logged(server, path="/v1/elements/long/backtest", status=499)) >= 10


def test_a_small_request_for_gigabytes_is_refused_or_done_in_bounded_memory(server):
    stamps = [NOON + 60 * 264 * n + 60 * (n % 2) for n in range(600)]
    request = {
        "series": {"timestamps": stamps, "values": [10 + n % 7 for n in range(600)], "interval": "PT1M"},
        "origins": 60,
        "horizon": "P100D",
        "levels": [n / 11 for n in range(1, 11)],
        "methods": ["auto", "gaussian", "seasonal_naive"],
    }
    reply = server.client.post("/v1/backtest", json=request)
    assert reply.is_success or "limit" in refusal(reply)
    assert peak_gb(server) < 1.5


def test_three_samples_over_eight_years_of_seconds_take_no_gigabytes(server):
    post(server.client, [("seconds", NOON - n * 4 * 365 * DAY, 1) for n in range(3)], interval="PT1S")
    assert "shorter range" in refusal(server.client.get("/v1/elements/seconds/samples"))
    assert peak_gb(server) < 1.5


def test_a_full_disk_or_temporary_folder_is_named_in_the_reply_and_the_log(tmp_path):
    """A limit on the size of the server's files stands in for a small disk."""
    table = "element,timestamp,value\n" + "".join(
        f"{n},{time_s},{value}\n" for n in range(100) for _, time_s, value in history("", seed=n)
    )
    with ForkedServer(f"sqlite:///{tmp_path}/busyhour.db") as server:
        client, as_it_was = server.client, resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (100_000, as_it_was[1]))
        for upload in ({"content": table}, {"files": {"file": table}}):
            assert "temporary folder is full" in refusal(client.post("/v1/samples", **upload), 503)
        assert "disk" in refusal(client.put("/v1/elements/a", json={}), 503)
        assert "disk" in refusal(client.get("/readyz"), 503)
        causes = [line["cause"] for line in logged(server, status=503)]
        assert "File too large" in causes[0]
        assert "disk I/O error" in causes[2]

        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, as_it_was)
        ok(client.post("/v1/samples", content=table))
        until(lambda: client.get("/readyz").is_success)
        assert len(stored(client, "99")) == len(history(""))
