"""The rules that decide which parts to replace. Start at `bayes`, the paper's, or `limit`, the simplest.

A policy is a module of its own name, with a class of that name too. The class is made from a component type, fits
`solver.policy.Policy`, and has a `meaning` that reports show.
"""

from functools import lru_cache
from importlib import import_module
from typing import Any

from schemas.choices import PolicyName
from schemas.component_type import ComponentType
from solver.policy import Policy


def policy_class(name: PolicyName) -> Any:
    return getattr(import_module(f"{__name__}.{name}"), name.title())


@lru_cache(maxsize=256)
def build_policy(part_type: ComponentType) -> Policy:
    """The type's policy, solved once."""
    return policy_class(part_type.policy)(part_type)
