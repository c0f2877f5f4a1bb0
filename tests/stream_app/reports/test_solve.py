import json

import pytest
import tomlkit

from stream_app.reports.policy_summary import summarise
from tests.solver.models import KINDS, REFERENCES, changed


@pytest.mark.slow
def test_the_command_gives_the_policy_and_draws_it(wearcast, tmp_path):
    config, plot = tmp_path / "mild.toml", tmp_path / "mild.png"
    config.write_text(tomlkit.dumps({"types": {"$mild^$": KINDS["mild"].model_dump(exclude_none=True)}}))
    done = wearcast.run("solve", "-c", config, "--at", "15,70", "--at", "9000,90000", "--json", "--plot", plot)
    found = json.loads(done.out)["$mild^$"]
    assert found["value"] == pytest.approx(REFERENCES["mild"].value, rel=1e-4)
    assert found["limits"] == [{"shocks": 15, "age": 70, "limit": 16}, {"shocks": 9000, "age": 90000, "limit": 20}]
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "such as --at 28,31" in wearcast.run("solve", "-c", config, "--at", "7", status=1).err


def test_another_policy_is_costed_under_the_same_model():
    summary = summarise(changed(KINDS["mild"], policy="offline"))
    assert len({row.limit for row in summary.limits}) == 1
    assert summary.value > REFERENCES["mild"].value
