"""The kinds of model: what foresees a part's failure. Start at `kind`, which says what each must answer."""

from schemas.component_type import ComponentType
from solver.kinds.by_age import ByAge
from solver.kinds.by_measures import ByMeasures
from solver.kinds.by_pace import ByPace
from solver.kinds.by_shocks import ByShocks
from solver.kinds.kind import ModelKind


def kind_of(part_type: ComponentType) -> ModelKind:
    """The type's own. Of wear, that is the adaptive model where it is fitted, being the truer on real parts.

    It is cheap to make: nothing is worked out until it is asked for.
    """
    if part_type.goes_by_age:
        return ByAge(part_type)
    if not part_type.has_threshold:
        return ByMeasures(part_type)
    return ByPace(part_type) if part_type.adaptive else ByShocks(part_type)
