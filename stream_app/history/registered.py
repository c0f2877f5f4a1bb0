"""What the register says of a history's components."""

import numpy as np
import polars as pl

from schemas.component_type import ComponentType
from schemas.register import Asset
from solver.model.ratios import OwnCosts
from stream_app.history.history import MEASURE, History, measure_columns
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


def with_constants(lives: pl.DataFrame, constants: pl.DataFrame) -> pl.DataFrame:
    """Less those that the readings carry themselves."""
    new = constants.drop(name for name in measure_columns(constants) if name in lives)
    return lives.join(new, "component", "left", maintain_order="left") if new.width > 1 else lives


def constants_of(history: History) -> pl.DataFrame:
    """A row for each component, with a column for each of the register's measures."""
    assets = assets_of(history) if history.register else {}
    columns = [pl.Series("component", list(assets), pl.Categorical)]
    for name in dict.fromkeys(name for asset in assets.values() for name in asset.measures):
        values = [asset.measures.get(name) for asset in assets.values()]
        is_words = any(isinstance(value, str) for value in values)
        column = pl.Series(MEASURE + name, values, pl.String if is_words else pl.Float64, strict=False)
        columns.append(column.cast(pl.Categorical) if is_words else column)
    return pl.DataFrame(columns)
