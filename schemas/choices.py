"""The damage families and the policies. Each is the module of its name in solver.families or solver.policies."""

from typing import Literal, get_args

Unsized = Literal["geometric", "poisson"]
WholeSized = Literal["binomial", "negative_binomial"]  # `size` is a count
FamilyName = Literal[Unsized, WholeSized, "gamma"]
LifeFamily = Literal["weibull", "lognormal", "gompertz"]  # of a part that goes by its age alone
PaperPolicy = Literal["bayes", "feedback", "offline"]
PolicyName = Literal[PaperPolicy, "limit", "age", "adaptive", "learned"]

FAMILIES, UNSIZED, WHOLE_SIZED = map(get_args, (FamilyName, Unsized, WholeSized))
LIFE_FAMILIES = get_args(LifeFamily)
POLICIES, PAPER_POLICIES = map(get_args, (PolicyName, PaperPolicy))
