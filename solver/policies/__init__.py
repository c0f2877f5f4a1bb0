"""The policies. Each is a module of its own name here, with a function `build(kind) -> Policy`."""

from functools import lru_cache
from importlib import import_module

from schemas.component_type import ComponentType
from solver.policy import Policy


@lru_cache(maxsize=256)
def build_policy(part_type: ComponentType) -> Policy:
    """The type's policy, solved once."""
    return import_module(f"{__name__}.{part_type.policy}").build(part_type)
