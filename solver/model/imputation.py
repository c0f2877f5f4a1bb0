"""What the prior suggests about the past of a part that is first seen already worn."""

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.model.parameters import Wearing


def imputed(kind: ComponentType, damage: Floats) -> tuple[Floats, Floats]:
    """The shocks and age in which a typical part takes this damage. They leave the prior's estimates as they were."""
    wearing = Wearing.of(kind)
    shocks = damage.clip(0, kind.failure_damage) / kind.resolution / wearing.mean_shock()
    return shocks.round(), shocks / wearing.shock_rate()
