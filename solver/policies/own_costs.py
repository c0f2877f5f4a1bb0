"""Deciding for parts that have costs of their own. Only the ratio of the two matters."""

from collections.abc import Iterable
from copy import copy

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats
from solver.model.ratios import OwnCosts, ratio_of, tidied
from solver.policies import build_policy
from solver.policies.silence import no_safer_for_silence
from solver.policy import Outlook, PolicyDecision, Wear


def decided(
    part_type: ComponentType, wear: Wear, unwatched: Bools, cost_preventive: Floats, cost_failure: Floats
) -> tuple[PolicyDecision, Outlook]:
    """The answers of the type's policy, by each row's costs. `no_safer_for_silence` explains `unwatched`."""
    ratios = OwnCosts(cost_preventive, cost_failure).ratios(part_type)
    return no_safer_for_silence(build_policy(part_type), wear, unwatched, ratios)


def solve_ahead(part_type: ComponentType, ratios: Iterable[float], *, yet_unused: bool = False) -> None:
    """For every cost_failure / cost_preventive that the plant has of this type, so that no tick waits for a solve.

    If they are a handful, each is solved exactly from then on. So whatever advises on the plant must call this first.
    Ratios that are `yet_unused` are solved, but the answers for those in use stay as they are.
    """
    distinct = np.unique(tidied(np.fromiter(ratios, float)))
    if len(own := distinct[distinct != ratio_of(part_type)]):
        policy = build_policy(part_type)
        (copy(policy) if yet_unused else policy).solve_ahead(own)
