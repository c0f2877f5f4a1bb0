"""wearcast for notebooks: fit a history, solve the policy, get the advisories. docs/python.md has an example."""

from wearcast import _shadowing  # noqa: F401, I001 (before anything that a user's file could hide)
from schemas.errors import WearcastError
from wearcast.api import Model, advise, fit, solve

__all__ = ["Model", "WearcastError", "advise", "fit", "solve"]
