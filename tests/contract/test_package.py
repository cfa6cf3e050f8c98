import os
import shutil
import subprocess
import zipfile
from pathlib import Path

from tests.support.needs import program

ROOT = Path(__file__).parents[2]
PARTS = ("api", "core", "db", "migrations")


def test_the_wheel_holds_every_file_in_one_namespace(tmp_path):
    source = tmp_path / "source"
    for part in PARTS:
        shutil.copytree(ROOT / part, source / part, ignore=shutil.ignore_patterns("__pycache__"))
    files = {f"busyhour/{file.relative_to(source)}" for file in source.rglob("*") if file.is_file()}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    uv = os.environ.get("UV") or program("uv")
    subprocess.run([uv, "build", "--quiet", "--wheel", "--out-dir", tmp_path], cwd=source, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == files
