"""Real busyhour processes, and a receiver for them to post to. All listen on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx2

from tests.support.forking import Fork

BUSYHOUR = str(Path(sys.executable).with_name("busyhour"))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def until(condition, patience_s=90):
    """The first true value of `condition`. The patience only ends a test that has failed."""
    start_s = time.monotonic()
    while not (value := condition()):
        waited_s = time.monotonic() - start_s
        assert waited_s < patience_s, "it never happened"
        time.sleep(min(0.02 + waited_s / 10, 0.2))
    return value


def environment(database_url, **settings):
    named = {"database_url": database_url, "nightly_at": "off"} | settings
    return os.environ | {f"BUSYHOUR_{name.upper()}": str(value) for name, value in named.items()}


def busyhour(database_url, *arguments, **settings):
    """Run a command to its end."""
    env = environment(database_url, **settings)
    return subprocess.run([BUSYHOUR, *arguments], env=env, capture_output=True, text=True, timeout=120)


class Process:
    """A program in a process group of its own, which ends with the `with` block."""

    def __init__(self, command, **options):
        self._output = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self.process = self._start(command, **options)

    def _start(self, command, **options):
        return subprocess.Popen(
            command, stdout=self._output, stderr=subprocess.STDOUT, start_new_session=True, **options
        )

    @property
    def output(self):
        return os.pread(self._output.fileno(), 2**24, 0).decode(errors="replace")

    def kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self.kill()
        if failure:
            print(self.output[-8000:])
        self._output.close()


class Server(Process):
    """`busyhour serve` with these arguments and settings. It starts at once, and is ready on entering."""

    def __init__(self, database_url, *arguments, python_path=None, **settings):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.client = httpx2.Client(base_url=self.url, timeout=120, trust_env=False)
        command = [BUSYHOUR, "serve", "--port", str(self.port), *arguments]
        other_code = {"PYTHONPATH": str(python_path)} if python_path else {}
        super().__init__(command, env=environment(database_url, **settings) | other_code)

    def __enter__(self):
        try:
            until(self.answers)
        except BaseException as failure:
            self.__exit__(failure)
            raise
        return self

    def __exit__(self, *failure):
        self.client.close()
        super().__exit__(*failure)

    def answers(self):
        assert self.process.poll() is None, self.output
        with suppress(httpx2.TransportError):
            return self.client.get("/healthz").is_success


class ForkedProcess(Process):
    """A `busyhour` command that starts at once. Tests of the command itself, and benchmarks, run it anew."""

    def _start(self, command, env):
        return Fork(command[1:], env, self._output.name)


class ForkedServer(Server, ForkedProcess):
    pass


class Receiver:
    """Keeps what is posted to it. `answer` gives the status for a request's JSON."""

    def __init__(self, port=0, answer=lambda body: 200):
        self.requests, self.answer = [], answer
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                raw = self.rfile.read(int(self.headers["content-length"]))
                status = receiver.answer(json.loads(raw))
                receiver.requests.append(
                    {"path": self.path, "headers": self.headers, "raw": raw, "status": status}
                )
                self.send_response(status)
                self.send_header("location", "/elsewhere")
                self.send_header("content-length", "0")
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    @property
    def accepted(self):
        return [json.loads(request["raw"]) for request in self.requests if request["status"] < 300]

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
