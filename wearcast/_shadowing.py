"""Our other packages have common names. A user's file of such a name hides one, with errors that point elsewhere."""

from importlib.util import find_spec
from pathlib import Path

for name in ("schemas", "solver", "stream_app"):
    found, ours = find_spec(name), Path(__file__).parents[1] / name / "__init__.py"
    if found and found.origin and not ours.samefile(found.origin):
        raise ImportError(
            f"{found.origin} hides wearcast's own package `{name}`. Rename it, or start Python in another folder."
        )
