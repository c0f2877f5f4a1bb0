"""What a job will have to pay at a later stop: the set-up, unless its machine is open anyway, and the crew's time.

A crew's hour is worth what the job that it would crowd out gains in an hour. That price is random. It passes a level
if the other parts that would gain more than that fill the crew, so each part bids its hours at each level, and sees the
others' bids. The price is kept as its chance of passing each of LEVELS, and is linear in between.
"""

import math

import numpy as np
from numpy.typing import NDArray

from solver.compiled import Struct, inner

LEVELS = np.array([0, *2.0 ** np.arange(-5, 7)])  # for an hour, in the usual cost of an hour's job in the group
_COUNT = len(LEVELS)
TOLL = np.dtype(
    [
        *((name, "f8") for name in ("setup", "open", "unit")),  # `open` is a chance; `unit` is 0 where hours are free
        ("above", "f8", (_COUNT,)),
        ("mean", "f8", (_COUNT,)),  # of the price, if it is cut off at that level
    ]
)
_NEGLIGIBLE = 1e-4
_FEW_JOBS = 16


@inner
def taken(toll: Struct, gain: float) -> tuple[float, float, float]:
    """Of a job that gains so much before tolls: what is left of that, the chance that it is done, and that it is done
    even if the machine must be opened for it."""
    free, free_chance = past_crew(toll, gain)
    alone, alone_chance = past_crew(toll, gain - toll.setup)
    closed = 1 - toll.open
    return toll.open * free + closed * alone, toll.open * free_chance + closed * alone_chance, alone_chance


@inner
def forced(toll: Struct) -> float:
    """The tolls of a failure. Failures crowd out other work, but not each other."""
    crowding = toll.unit * (toll.mean[_COUNT - 1] - toll.above[_COUNT - 1] * LEVELS[_COUNT - 1])
    return (1 - toll.open) * toll.setup + crowding


@inner
def past_crew(toll: Struct, gain: float) -> tuple[float, float]:
    if gain <= 0:
        return 0.0, 0.0
    if toll.unit == 0:
        return gain, 1.0
    price, level = gain / toll.unit, 0
    while level + 1 < _COUNT and LEVELS[level + 1] <= price:
        level += 1
    above, beyond = toll.above[level], price - LEVELS[level]
    if level + 1 < _COUNT:
        above += (toll.above[level + 1] - above) * beyond / (LEVELS[level + 1] - LEVELS[level])
    return gain - toll.unit * (toll.mean[level] + beyond * (toll.above[level] + above) / 2), 1 - above


@inner
def bid(bids: NDArray, toll: Struct, unit: float, gain: float, chance: float) -> None:
    """Adds the chance of wanting the crew, at each level. `unit` is the job's hours at a price of 1."""
    for level in range(_COUNT):
        if not gain > LEVELS[level] * unit:
            break
        bids[level] += chance * (1.0 if gain - toll.setup > LEVELS[level] * unit else toll.open)


@inner
def price(
    toll: Struct, hours: NDArray, variances: NDArray, own: NDArray, job: float, room: float, usual: float
) -> bool:
    """From the group's bids, less the part's `own` for its `job`. `usual` is the hours of the others' jobs.

    Tells whether the crew may be full.
    """
    for level in range(_COUNT):
        mean = max(hours[level] - job * own[level], 0.0) / usual
        variance = max(variances[level] - job * job * own[level] * (1 - own[level]), 0.0) / usual**2
        toll.above[level] = _more_than(math.floor((room - job) / usual + 1e-9), mean, variance)
    add_up(toll)
    return toll.above[0] > _NEGLIGIBLE


@inner
def add_up(toll: Struct) -> None:
    toll.mean[0] = 0.0
    for level in range(1, _COUNT):
        width = LEVELS[level] - LEVELS[level - 1]
        toll.mean[level] = toll.mean[level - 1] + width * (toll.above[level - 1] + toll.above[level]) / 2


@inner
def _more_than(most: int, mean: float, variance: float) -> float:
    """The chance of more jobs than that: binomial if they are few, and else normal."""
    if most < 0 or mean < _NEGLIGIBLE:
        return 1.0 if most < 0 else 0.0
    if most > _FEW_JOBS or mean > _FEW_JOBS:
        return math.erfc((most + 0.5 - mean) / math.sqrt(2 * variance + 1e-9)) / 2
    each = min(max(1 - variance / mean, 1e-3), 0.999)
    tries, within = mean / each, 0.0
    chance = (1 - each) ** tries
    for jobs in range(most + 1):
        within, chance = within + chance, chance * max(tries - jobs, 0.0) / (jobs + 1) * each / (1 - each)
    return max(1 - within, 0.0) if tries > most else 0.0
