"""What one part is worth, given the tolls that it expects. Values are costs, counted from that of a new part.

With g the long-run cost of its position for each step, P its moves between stages, and N the value of a new part:

    keep(x) = -g span + P(fails) (cost_failure + N + tolls) + sum over y of P(x, y) value(y)
    gain(x) = keep(x) - cost_preventive - N
    value(x) = keep(x) - E max(gain(x) - tolls, 0)

Beyond the stops that are looked at, all are alike and N is 0. Wear only goes one way, so there one pass up the stages
gives every value, and Newton's method finds the g at which keeping a new part is worth 0.
"""

import numpy as np
from numpy.typing import NDArray

from solver.compiled import Struct, inner
from solver.work.problem import STOPS_AHEAD
from solver.work.stages import COUNT, FAILS
from solver.work.tolls import TOLL, bid, forced, taken

OPENINGS_AHEAD = 12
PART = np.dtype(
    [
        *((name, "i8") for name in ("machine", "route", "shape", "new_shape", "steps")),
        *((name, "f8") for name in ("failed", "risk", "stage", "new_stage")),
        *((name, "f8") for name in ("cost_preventive", "cost_failure", "hours", "setup_cost")),
        # What is worked out. `rate` is g, and `opens` how often it needs its machine opened, both for a usual step.
        *((name, "f8") for name in ("open", "rate", "opens", "jobs", "gain")),
        ("open_at", "f4", (OPENINGS_AHEAD + 1,)),  # by stop, in place of `open`; 0 unless it has been foreseen
    ]
)
STEADY = STOPS_AHEAD + 1  # the place of all the stops beyond
SHEET = np.dtype(
    [
        ("tolls", TOLL, (STEADY + 1,)),
        ("gains", "f8", (STEADY + 1, COUNT)),
        *((name, "f8", (COUNT,)) for name in ("keep", "value", "left", "opens", "stays", "chances", "later")),
    ]
)
_CLOSE = 1e-3  # of a replacement's cost


@inner
def settle(part: Struct, moves: NDArray, sheet: Struct) -> None:
    """Finds g, with the moves of a new part."""
    for _ in range(12):
        _steady(part, moves, sheet, part.rate)
        surplus, life = _at(sheet.keep, part.new_stage), _at(sheet.left, part.new_stage)
        part.rate += surplus / life
        if abs(surplus) < _CLOSE * part.cost_preventive:
            break
    part.opens, part.jobs = _at(sheet.opens, part.new_stage) / life, 1 / life


@inner
def _steady(part: Struct, moves: NDArray, sheet: Struct, rate: float) -> None:
    """For a part that is kept now, also the steps `left`, and the chance that it ends by opening its machine."""
    toll = sheet.tolls[STEADY]
    failure = part.cost_failure + forced(toll)
    for stage in range(COUNT):
        row, stay = moves[stage], min(moves[stage, stage], 1 - 1e-9)
        rest, left, opens = row[FAILS] * failure - rate, 1.0, row[FAILS]
        for worse in range(stage):
            rest += row[worse] * sheet.value[worse]
            left += row[worse] * sheet.stays[worse] * sheet.left[worse]
            opens += row[worse] * (sheet.later[worse] + sheet.stays[worse] * sheet.opens[worse])
        keep, saved, done, alone = rest / (1 - stay), 0.0, 0.0, 0.0
        for _ in range(8 if keep > part.cost_preventive else 0):
            saved, done, alone = taken(toll, keep - part.cost_preventive)
            step = (rest + stay * (keep - saved) - keep) / (1 - stay * (1 - done))
            if abs(step) < _CLOSE * part.cost_preventive:
                break
            keep += step
        sheet.keep[stage], sheet.value[stage] = keep, keep - saved
        sheet.stays[stage], sheet.later[stage] = 1 - done, alone
        sheet.left[stage] = left / (1 - stay * (1 - done))
        sheet.opens[stage] = (opens + stay * alone) / (1 - stay * (1 - done))
        sheet.gains[STEADY, stage] = keep - part.cost_preventive


@inner
def gain_now(part: Struct, moves: NDArray, codes: NDArray, spans: NDArray, sheet: Struct, steps: int) -> float:
    """Of replacing it at this stop, before any toll. `codes` has the `moves` of each span, and at last the usual."""
    rate = part.rate
    _steady(part, moves[codes[STOPS_AHEAD]], sheet, rate)
    offset, new = _at(sheet.keep, part.new_stage), 0.0
    for stage in range(COUNT):
        sheet.gains[steps, stage] = sheet.gains[STEADY, stage]
        sheet.value[stage] = sheet.keep[stage] - taken(sheet.tolls[steps], sheet.gains[steps, stage])[0]
    for stop in range(steps - 1, -1, -1):
        own, failure = moves[codes[stop]], part.cost_failure + new + forced(sheet.tolls[stop + 1])
        for stage in range(COUNT):
            keep = own[stage, FAILS] * failure - rate * spans[stop]
            for worse in range(stage + 1):
                keep += own[stage, worse] * sheet.value[worse]
            sheet.keep[stage] = keep
        new = _at(sheet.keep, part.new_stage) - offset
        for stage in range(COUNT if stop else 0):
            sheet.gains[stop, stage] = sheet.keep[stage] - part.cost_preventive - new
            sheet.value[stage] = sheet.keep[stage] - taken(sheet.tolls[stop], sheet.gains[stop, stage])[0]
    fails = first_move(part, moves[codes[0]], part.stage, True, sheet.chances)
    keep = fails * failure - rate * spans[0]
    for stage in range(COUNT):
        keep += sheet.chances[stage] * sheet.value[stage]
    return keep - part.cost_preventive - new


@inner
def first_move(part: Struct, moves: NDArray, stage: float, is_known: bool, chances: NDArray) -> float:
    """Gives the chance of failing, which for a part that `is_known` is its own model's, if that looked as far."""
    below, share, lasts = int(stage), stage - int(stage), 1e-300
    for other in range(COUNT):
        chances[other] = moves[below, other] * (1 - share) + moves[below + 1, other] * share + 1e-300 * (other == 0)
        lasts += chances[other]
    fails = max(abs(part.risk), (1 - lasts) * (part.risk < 0)) if is_known else max(1 - lasts, 0.0)
    for other in range(COUNT):
        chances[other] *= (1 - fails) / lasts
    return fails


@inner
def follow(
    part: Struct, moves: NDArray, codes: NDArray, sheet: Struct, is_new: bool, jobs: NDArray, unit: float, bids: NDArray
) -> None:
    """After `gain_now`: the chance of a job at each later stop, and the `bids` for the first few."""
    fails = first_move(part, moves[codes[0]], part.new_stage if is_new else part.stage, not is_new, sheet.chances)
    for stop in range(1, len(jobs)):
        place, done = stop if stop <= part.steps else STEADY, fails
        toll, own = sheet.tolls[place], moves[codes[min(stop, STOPS_AHEAD)]]
        if stop < len(bids):
            bid(bids[stop], toll, unit, np.inf, fails)
        for stage in range(COUNT):
            if sheet.gains[place, stage] > 0 and sheet.chances[stage] > 1e-6:
                if stop < len(bids):
                    bid(bids[stop], toll, unit, sheet.gains[place, stage], sheet.chances[stage])
                replaced = sheet.chances[stage] * taken(toll, sheet.gains[place, stage])[1]
                sheet.chances[stage], done = sheet.chances[stage] - replaced, done + replaced
        below, jobs[stop], fails = int(part.new_stage), done, 0.0
        sheet.chances[below] += done * (1 + below - part.new_stage)
        sheet.chances[below + 1] += done * (part.new_stage - below)
        for stage in range(COUNT):  # upwards, so that each chance moves once
            chance, sheet.chances[stage] = sheet.chances[stage], 0.0
            for worse in range(stage + 1 if chance > 1e-9 else 0):
                sheet.chances[worse] += chance * own[stage, worse]
            fails += chance * own[stage, FAILS]


@inner
def _at(values: NDArray, stage: float) -> float:
    below = int(stage)
    return values[below] + (stage - below) * (values[below + 1] - values[below])
