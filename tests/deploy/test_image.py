"""The Dockerfile's own commands, with its paths moved under a temporary folder. It installs from the package index."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
HISTORY = "component,time,damage\na,2026-03-02T09:00:00Z,49\n"


@pytest.mark.skipif(not os.environ.get("WEARCAST_TEST_IMAGE"), reason="takes minutes; set WEARCAST_TEST_IMAGE=1")
@pytest.mark.slow
@pytest.mark.timeout(1200)
def test_the_image_installs_from_its_context_and_compiles_nothing_at_run_time(tmp_path):
    def moved(text):
        return re.sub(r"(?<![\w/])/(opt|src|tmp)\b", lambda found: f"{tmp_path}{found[0]}", text)

    def run(command):
        done = subprocess.run(
            command, shell=True, env=environment, cwd=tmp_path / "tmp", capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    (tmp_path / "tmp").mkdir()
    for name in re.findall(r"^!(.+)", (ROOT / "deploy/Dockerfile.dockerignore").read_text(), re.MULTILINE):
        source, target = ROOT / name, tmp_path / "src" / name
        target.parent.mkdir(parents=True, exist_ok=True)
        if source.is_dir():
            shutil.copytree(source, target, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(source, target)

    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    dockerfile = moved((ROOT / "deploy/Dockerfile").read_text().replace("\\\n", ""))
    for instruction, rest in re.findall(r"^(RUN|ENV) (.+)", dockerfile, re.MULTILINE):
        if instruction == "ENV":
            environment |= dict(pair.split("=") for pair in rest.split())
        else:
            run(rest)

    (tmp_path / "tmp/entrypoint.sh").write_text(moved((ROOT / "deploy/entrypoint.sh").read_text()))
    (tmp_path / "tmp/history.csv").write_text(HISTORY)
    shutil.copy(ROOT / "deploy/wearcast.toml", tmp_path / "tmp")
    printed = run("NUMBA_DEBUG_CACHE=1 sh entrypoint.sh advise history.csv -c wearcast.toml")
    assert '"action":"replace"' in printed
    assert "[cache] data loaded" in printed
    assert "[cache] data saved" not in printed
    [installed] = tmp_path.glob("opt/wearcast/lib/*/site-packages/stream_app/dashboard/static")
    assert {path.name for path in installed.iterdir()} == {
        path.name for path in ROOT.glob("stream_app/dashboard/static/*")
    }
