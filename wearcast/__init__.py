"""wearcast for notebooks: fit a history, solve the policy, get the advisories. docs/python.md has an example."""

from schemas.errors import WearcastError
from wearcast.api import Model, advise, fit, solve

__all__ = ["Model", "WearcastError", "advise", "fit", "solve"]
