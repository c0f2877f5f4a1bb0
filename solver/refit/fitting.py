"""A type with its model fitted anew, and all that its user chose left as it is.

Advice cuts lives short, so a plant that follows it has no record of what waiting would have brought. Tuning a rule on
that record could only ever bring replacements forward. So the model is fitted by likelihood, for which a life that was
cut short simply lasted at least so long, and the rule follows from the model and the costs.
"""

import math

from schemas.component_type import ComponentType
from solver.backtest.learning import Learner
from solver.backtest.validation import tuned
from solver.downtimes.lives import Lives
from solver.downtimes.recorded import Downtimes
from solver.fitting import fit, refit
from solver.kinds import kind_of
from solver.kinds.by_age import FEW_FAILURES, ByAge
from solver.kinds.by_pace import ByPace
from solver.learned.fitting import LearnedFit, with_due
from solver.learned.prediction import predict
from solver.lifetimes.fitting import Lifetimes, updated
from solver.policies import policy_class
from solver.policies.learned import is_due
from solver.review import early_wear, with_early_wear


def failures_needed(present: ComponentType) -> int:
    """Good advice prevents failures, and a fit on too few would forget what the present model knows of them."""
    if present.learned:
        return FEW_FAILURES
    if present.goes_by_age and present.life and not present.rated:
        return min(max(present.life.failures or 0, 1), FEW_FAILURES)
    return 0


def refitted(lives: Lives, looks: int, present: ComponentType, *, learns: bool) -> ComponentType:
    """The lives were looked at so many times an interval. Unless it `learns`, the model of the measures stays."""
    if present.goes_by_age:
        age_limit = present.age_limit if own_limit(present) else None
        return updated(present, Lifetimes.of(lives)).model_copy(update={"age_limit": age_limit})
    learner = Learner(lives, looks, present)
    part_type = _of_wear(lives, learner.downtimes, present) if present.has_threshold else present
    return _of_measures(learner, part_type) if present.learned and learns else part_type


def own_limit(part_type: ComponentType) -> str | None:
    """The key of a fixed limit that the advice goes by. No refit moves it, since it may be the user's rule."""
    key = policy_class(part_type.policy).setting
    key = "measure_limit" if key == "limit" and not part_type.has_threshold else key
    if key in (None, "adaptive") or getattr(part_type, key or "") is None:
        return None
    if part_type.goes_by_age and part_type.age_limit:
        best = ByAge(part_type.model_copy(update={"age_limit": None})).ages()(None)
        return None if math.isclose(part_type.age_limit, best, rel_tol=0.002) else key
    return key


def _of_wear(lives: Lives, downtimes: Downtimes, present: ComponentType) -> ComponentType:
    # A guess says nothing of the family or the grid. A filter's belief is stored in steps of that grid.
    is_free = kind_of(present).caveat and present.signal == "shocks" and not present.noise
    part_type = fit(lives, present).part_type if is_free else refit(lives, present)
    if not (present.adaptive or present.policy == "adaptive"):
        return part_type
    part_type = with_early_wear(tuned(downtimes, part_type, ["adaptive"]), downtimes)
    if not (part_type.adaptive and _are_cut_short(downtimes)):
        return part_type
    # An interval of service is worth what it was, times how much faster parts are used up.
    before, seen = ByPace(present), ByPace(present).early_wear_in(downtimes)
    faster = seen / expected if seen and (expected := early_wear(present)) else 1.0
    patience = float(f"{before.settings.patience * faster:.3g}")
    return part_type.model_copy(update={"adaptive": part_type.adaptive.model_copy(update={"patience": patience})})


def _of_measures(learner: Learner, part_type: ComponentType) -> ComponentType:
    """The measures, their regimes and their memory stay, so the components' state goes on as it is."""
    downtimes, found = learner.downtimes, learner.fit(part_type, lambda share: None)
    settings = learner.priced(found, downtimes, part_type).learned
    assert settings and part_type.learned
    if _are_cut_short(downtimes):
        settings = settings.model_copy(update={"patience": part_type.learned.patience})
    part_type = part_type.model_copy(update={"learned": settings})
    replaces = is_due(part_type, predict(settings, found.signals), downtimes.wear)
    return part_type.model_copy(update={"learned": with_due(LearnedFit(settings, found.signals), downtimes, replaces)})


def _are_cut_short(downtimes: Downtimes) -> bool:
    return int(downtimes.endings.replaced.sum()) > downtimes.failures
