"""wearcast for notebooks: inspect and fit a history, and advise and plan from it. docs/python.md has an example."""

from importlib.util import find_spec as _find_spec
from pathlib import Path as _Path

# Our other packages have common names. A user's file of such a name hides one, with errors that point elsewhere.
for _name in ("schemas", "solver", "stream_app"):
    _file = getattr(_find_spec(_name), "origin", None)
    if _file and not _Path(__file__).parents[1].joinpath(_name, "__init__.py").samefile(_file):
        raise ImportError(f"{_file} hides wearcast's own package `{_name}`. Rename it, or work in another folder.")

from schemas.errors import WearcastError  # noqa: E402
from wearcast.api import Model, fit, solve  # noqa: E402
from wearcast.histories import advise, backtest, forecast, inspect, plan, review  # noqa: E402

__all__ = ["Model", "WearcastError", "advise", "backtest", "fit", "forecast", "inspect", "plan", "review", "solve"]
