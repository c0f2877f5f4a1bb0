"""The distributions of one shock's damage. Start at `family`, which says what each must provide.

A family is a module of its own name, with a subclass of `Family` of that name too.
"""

from importlib import import_module

from schemas.choices import FamilyName
from solver.families.family import Family


def family_of(name: FamilyName, size: float | None = None) -> Family:
    return getattr(import_module(f"{__name__}.{name}"), name.title().replace("_", ""))(size or 1.0)
