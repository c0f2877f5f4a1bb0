"""The rules that decide which parts to replace. Start at `bayes`, the paper's, or `limit`, the simplest.

A policy is a module of its own name, with a subclass of `base.BasePolicy` such as `BayesPolicy`.
"""

from functools import lru_cache
from importlib import import_module

from schemas.choices import PolicyName
from schemas.component_type import ComponentType
from solver.policies.base import BasePolicy


def policy_class(name: PolicyName) -> type[BasePolicy]:
    return getattr(import_module(f"{__name__}.{name}"), f"{name.title()}Policy")


@lru_cache(maxsize=256)
def build_policy(part_type: ComponentType) -> BasePolicy:
    """The type's policy, solved once."""
    return policy_class(part_type.policy)(part_type)
