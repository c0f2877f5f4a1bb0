"""One model of each family, and what an independent direct solver found for the discrete ones."""

from typing import NamedTuple

import numpy as np

from schemas.component_type import ComponentType
from solver.downtimes.stepping import plain_wear


class Reference(NamedTuple):
    value: float
    cost_rate: float
    failure_share: float
    mean_life: float
    limits: list  # of shocks, age, limit


def type_of(threshold, cost_failure, shape, rate, damage, **keys):
    arrivals = {"shape": shape, "rate": rate}
    settings = {"threshold": threshold, "cost_failure": cost_failure, "arrivals": arrivals, "damage": damage}
    return ComponentType.model_validate({"interval": 1} | settings | keys)


def changed(part_type, **keys):
    return ComponentType.model_validate(part_type.model_dump() | keys)


KINDS = {
    "filament": type_of(50, 5, 44.88, 32.43, {"family": "geometric", "a": 4.29, "b": 4.76}),
    "mild": type_of(20, 5, 11.11111111111111, 11.11111111111111, {"family": "geometric", "a": 12, "b": 12}),
    "poisson": type_of(30, 6, 9, 6, {"family": "poisson", "a": 12, "b": 8}, discount=0.98),
    "binomial": type_of(24, 8, 10, 10, {"family": "binomial", "size": 4, "a": 5, "b": 9}),
    "negative_binomial": type_of(
        40, 4, 12, 10, {"family": "negative_binomial", "size": 3, "a": 8, "b": 14}, discount=0.97
    ),
    "gamma": type_of(20, 5, 8, 8, {"family": "gamma", "size": 2, "a": 10, "b": 20}),
}
REFERENCES = {
    "filament": Reference(
        2.158899,
        0.02247973,
        0.01488122,
        47.13245,
        [(5, 3, 23), (14, 12, 32), (28, 31, 39), (40, 25, 40), (60, 45, 43), (100, 70, 45)],
    ),
    "mild": Reference(
        6.200776,
        0.06439423,
        0.04576286,
        18.37201,
        [(3, 2, 10), (6, 4, 11), (10, 4, 12), (10, 10, 13), (14, 12, 13), (12, 30, 14), (25, 20, 15), (15, 70, 16)],
    ),
    "poisson": Reference(
        3.865334,
        0.0840699,
        0.01902645,
        13.02645,
        [(3, 2, 16), (6, 4, 18), (10, 4, 19), (10, 10, 21), (14, 12, 22), (12, 30, 24), (25, 20, 24), (15, 70, 26)],
    ),
    "binomial": Reference(
        6.041751,
        0.06285138,
        0.01083757,
        17.11757,
        [(3, 2, 12), (6, 4, 14), (10, 4, 15), (10, 10, 16), (14, 12, 17), (12, 30, 19), (25, 20, 19), (15, 70, 20)],
    ),
    "negative_binomial": Reference(
        1.518004,
        0.05332443,
        0.03430643,
        20.68319,
        [(3, 2, 21), (6, 4, 24), (10, 4, 26), (10, 10, 28), (14, 12, 30), (12, 30, 32), (25, 20, 33), (15, 70, 34)],
    ),
}


def new_wear(count):
    return plain_wear(*np.zeros((3, count)))[np.arange(count)]
