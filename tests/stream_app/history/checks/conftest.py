"""Runs commands in this process and in a folder of their own, since a hundred new processes would take minutes."""

import shlex
import shutil
import tomllib
from dataclasses import dataclass
from pathlib import Path

import orjson
import pytest

from schemas.errors import WearcastError
from stream_app.cli.main import build_app

CASES = Path(__file__).parents[3] / "fixtures" / "cases"


@dataclass
class Ran:
    out: str
    said: str
    stopped: bool

    @property
    def advisories(self):
        assert not self.stopped, self.said
        return [orjson.loads(line) for line in self.out.splitlines()]

    @property
    def json(self):
        return self.advisories[0]

    @property
    def part(self):
        assert not self.stopped, self.said
        return tomllib.loads(self.out)["types"]["part"]

    @property
    def last(self):
        """Each component's last action, life and damage."""
        return {one["component"]: (one["action"], one["life"], one["damage"]) for one in self.advisories}

    def of(self, component, field="damage"):
        return [one[field] for one in self.advisories if one["component"] == component and one["tick"]]

    def says(self, *texts):
        return not self.stopped and all(text in self.said for text in texts)

    def stops(self, *texts):
        return self.stopped and all(text in self.said for text in texts)


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """`run("advise a.csv", a_csv=TEXT)` first writes a.csv. Unless a case brings its own, the type fails at 50."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WEARCAST_CONFIG", "wearcast.toml")
    shutil.copy(CASES / "spike" / "wearcast.toml", tmp_path)

    def run(command, **files):
        for name, content in files.items():
            Path(".".join(name.rsplit("_", 1))).write_bytes(content.encode() if isinstance(content, str) else content)
        arguments, error = shlex.split(command), ""
        try:
            build_app(arguments)(arguments, standalone_mode=False)
        except WearcastError as refusal:
            error = str(refusal)
        out, said = capfd.readouterr()
        return Ran(out, said + error, bool(error))

    return run


@pytest.fixture
def case(run, tmp_path, request):
    """`run`, among the files of the case that the test is named after."""
    shutil.copytree(CASES / request.node.name.removeprefix("test_").replace("_", "-"), tmp_path, dirs_exist_ok=True)
    return run
