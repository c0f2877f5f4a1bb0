"""What the register says of a history's components."""

import numpy as np

from schemas.component_type import ComponentType
from schemas.register import Asset
from solver.model.ratios import OwnCosts
from stream_app.history.history import History
from stream_app.history.trace import component_names


def assets_of(history: History) -> dict[str, Asset]:
    """In the order of `component_names`."""
    machines = {}
    if "machine" in history.rows:
        machines = dict(
            history.rows.select("component", "machine").drop_nulls().unique("component", keep="last").rows()
        )
    return {name: history.register.of(name, machines.get(name)) for name in component_names(history)}


def own_costs(history: History, part_type: ComponentType) -> OwnCosts:
    """The type's fill the blanks."""
    assets = assets_of(history).values()
    preventive = np.array([asset.cost_preventive or part_type.cost_preventive for asset in assets])
    failure = np.array([asset.cost_failure or part_type.cost_failure for asset in assets])
    return OwnCosts(preventive, np.maximum(failure, preventive))
