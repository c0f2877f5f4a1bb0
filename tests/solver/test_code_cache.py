"""Compiled code is kept where it can be, and never outlives the source that it was made from."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

KERNEL = """
from solver.compiled import compiled
from stream_app.between import SIZE

@compiled
def size():
    return SIZE
"""
REPORT = "from stream_app.kernel import size; print(size(), size.stats.cache_hits.total(), size.stats.cache_path)"


@pytest.fixture
def run(tmp_path):
    """Calls a compiled function whose constant lies two imports away. Gives its value, cache hits and cache folder."""
    package = tmp_path / "stream_app"
    package.mkdir()
    (tmp_path / "temporary").mkdir()
    files = {"__init__": "", "kernel": KERNEL, "between": "from stream_app.sizes import SIZE", "sizes": "SIZE = 1"}
    for name, text in files.items():
        (package / f"{name}.py").write_text(text)
    places = {"PYTHONPATH": str(Path(__file__).parents[2]), "HOME": os.devnull, "TMPDIR": str(tmp_path / "temporary")}

    def run():
        line = [sys.executable, "-B", "-c", REPORT]
        value, hits, folder = subprocess.check_output(line, cwd=tmp_path, env=places, text=True).split()
        return int(value), int(hits), Path(folder)

    return run


def test_a_changed_constant_in_another_file_is_compiled_in(run, tmp_path):
    assert [run()[:2], run()[:2]] == [(1, 0), (1, 1)]
    (tmp_path / "stream_app/sizes.py").write_text("SIZE = 2")
    assert run()[:2] == (2, 0)


def test_with_nowhere_else_to_write_the_cache_goes_in_a_temporary_folder_that_only_we_can_write_to(run, tmp_path):
    (tmp_path / "stream_app/__pycache__").touch()  # stops even root, as permissions would not
    (_, _, folder), again = run(), run()
    assert again == (1, 1, folder) and folder.parents[1] == tmp_path / "temporary"

    folder.parent.chmod(0o777)
    _, hits, other = run()
    assert hits == 0 and other.parent != folder.parent
