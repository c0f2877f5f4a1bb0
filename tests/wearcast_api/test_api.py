import re
from pathlib import Path

import polars as pl
import pytest

import wearcast

PAGE = Path(__file__).parents[2] / "docs" / "python.md"


def test_the_documented_example_runs_and_files_give_what_frames_give(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1], names)
    assert 20 < names["policy"]["limits"][0]["limit"] < 40
    assert {"continue", "replace", "failed"} == set(names["advisories"]["action"])
    names["history"].write_csv("pumps.csv")
    assert wearcast.advise("pumps.csv", names["model"]).equals(names["advisories"])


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
