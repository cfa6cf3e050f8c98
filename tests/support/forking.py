"""The `busyhour` command in a fork of a process that has imported it, which starts seconds sooner."""

import multiprocessing
import os

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["busyhour.api.cli", "busyhour.api.app", "busyhour.api.background", __name__])


class Fork:
    """As much of `subprocess.Popen` as the tests use. It has a process group of its own."""

    def __init__(self, arguments, env, output_path):
        started, on_start = _FORKS.Pipe(duplex=False)
        self._process = _FORKS.Process(target=_run, args=(arguments, env, output_path, on_start))
        with started, on_start:
            self._process.start()
            assert started.poll(120), "the fork did not start"
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self):
        self._process.join()


def _run(arguments, env, output_path, on_start):
    from busyhour.api.cli import main

    os.setsid()
    on_start.send(True)
    output = os.open(output_path, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(output, stream)
    os.environ.update(env)
    main(arguments)
