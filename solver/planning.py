"""At which downtime a part will probably be replaced, if it is left now and the advice is then followed."""

from dataclasses import replace

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.downtimes.stepping import moved_on
from solver.learned.prediction import Model, predict
from solver.model.known import Known
from solver.model.parameters import ShockModel
from solver.policies import build_policy
from solver.policy import Wear


def downtimes_until_due(part_type: ComponentType, wear: Wear, median_life: Floats, most: int) -> Floats:
    """From 1 for the next downtime; infinity beyond `most`. A part that fails first is due at the downtime after."""
    failing = np.ceil(median_life - wear.horizon).clip(0) + 1
    if part_type.has_threshold and part_type.policy != "learned":
        due = _on_median_path(part_type, wear, median_life, most)
    elif part_type.policy == "age":
        due = np.ceil((part_type.age_limit or 0) - wear.age - wear.horizon) + 1
    else:
        model = Model(part_type)
        signals = model.signals(wear, *model.nearness(wear)[:2])
        due = np.ceil(predict(model.settings, signals, under_advice=True).life - wear.horizon) + 1
    due = np.minimum(due, failing).clip(1)
    return np.where(due <= most, due, np.inf)


def _on_median_path(part_type: ComponentType, wear: Wear, median_life: Floats, most: int) -> Floats:
    """Each part wears evenly towards its median time of failure, and the policy is asked at each downtime."""
    policy, known, top = build_policy(part_type), Known.of(part_type, wear), part_type.failure_damage * (1 - 1e-9)
    pace = (top - wear.damage) / np.maximum(median_life + known.unseen, 1e-6)
    shock = ShockModel.of(part_type).mean_shock(known.damage, known.shocks) * part_type.resolution
    due, rows = np.full(len(wear), np.inf), np.arange(len(wear))
    unseen = known.unseen
    for number in range(1, most + 1):
        if not len(rows):
            break
        added, ones = np.minimum(pace[rows] * (unseen + wear.horizon), top - wear.damage), np.ones(len(rows))
        wear = replace(moved_on(wear, wear.horizon, added, added / shock[rows], ones, 0 * ones), horizon=ones)
        is_due = policy.decide(wear).replace
        due[rows[is_due]] = number
        wear, rows, unseen = wear[~is_due], rows[~is_due], 0 * ones[~is_due]
    return due
