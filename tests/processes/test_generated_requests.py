import subprocess
import sys
from pathlib import Path

from tests.support.servers import ForkedServer

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_schemathesis_finds_no_500_and_no_reply_outside_the_document(postgres, tmp_path):
    # The allow-list admits no host that exists, so no generated receiver is ever posted to.
    with ForkedServer(postgres.emptied(), "--demo", receiver_hosts="receiver.invalid") as server:
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
        command += ["--seed=1", "--max-examples=5", "--phases=examples,fuzzing", f"--checks={CHECKS}"]
        command += ["--suppress-health-check=all", "--no-shrink", "--generation-database=none"]
        for turn in ("--exclude-method=DELETE", "--include-method=DELETE"):
            run = subprocess.run([*command, turn], cwd=tmp_path, capture_output=True, text=True)
            assert run.returncode == 0, run.stdout + run.stderr
        assert '"level": "error"' not in server.output
