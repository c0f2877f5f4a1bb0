"""What the prior suggests about the past of a part that is first seen already worn."""

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.model.parameters import ShockModel


def imputed(part_type: ComponentType, damage: Floats) -> tuple[Floats, Floats]:
    """The shocks and age in which a typical part takes this damage. They leave the prior's estimates as they were."""
    model = ShockModel.of(part_type)
    shocks = damage.clip(0, part_type.failure_damage) / part_type.resolution / model.mean_shock()
    return shocks.round(), shocks / model.shock_rate()
