"""The distributions of one shock's damage. A new family is a subclass of `Family` and a line here."""

from schemas.component_type import FamilyName
from solver.families.binomial import Binomial
from solver.families.family import Family
from solver.families.gamma import Gamma
from solver.families.negative_binomial import NegativeBinomial
from solver.families.poisson import Poisson

FAMILIES: dict[FamilyName, type[Family]] = {
    "geometric": NegativeBinomial,
    "poisson": Poisson,
    "binomial": Binomial,
    "negative_binomial": NegativeBinomial,
    "gamma": Gamma,
}


def family_of(name: FamilyName, size: float | None) -> Family:
    return FAMILIES[name](size or 1.0)
