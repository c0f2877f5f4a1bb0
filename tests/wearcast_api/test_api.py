import re
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import wearcast

PAGE = Path(__file__).parents[2] / "docs" / "python.md"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_documented_example_runs_and_files_give_what_frames_give(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1], names)
    assert 20 < names["policy"]["limits"][0]["limit"] < 40
    assert {"continue", "replace", "failed"} == set(names["advisories"]["action"])
    assert names["work"]["components"]["action"].is_in(["replace", "failed"]).sum() == 5
    names["history"].write_csv("pumps.csv")
    assert wearcast.advise("pumps.csv", names["model"], datetimes=True).equals(names["advisories"])


@pytest.mark.parametrize(
    ("history", "keys", "message"),
    [
        (42, {}, "A history is a path"),
        (pl.DataFrame(), {"nois": 1}, "`noise`"),
        ("a.csv", {"family": "x"}, "geometric"),
    ],
)
def test_mistakes_are_named(history, keys, message):
    with pytest.raises(wearcast.WearcastError, match=message):
        wearcast.fit(history, threshold=5, interval=1, cost_failure=5, **keys)


@pytest.mark.parametrize("file", ["schemas.py", "solver.py", "solver/__init__.py"])
def test_a_users_file_that_hides_one_of_our_packages_is_named(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("raise SystemExit('it must not even be run')")
    ended = subprocess.run([sys.executable, "-c", "import wearcast"], cwd=tmp_path, capture_output=True, text=True)
    assert f"{tmp_path / file} hides wearcast's own package" in ended.stderr and "Rename it" in ended.stderr
