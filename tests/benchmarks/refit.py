"""What regular refits make of a wrong model, and of a right one: python -m tests.benchmarks.refit

A new fleet follows the advice for three usual lives, and is refitted ten times on the way. The model that it ends with
is then priced on other parts, beside the true model on the same ones.
"""

import argparse
import sys
from functools import cache

import numpy as np
from scipy.stats import t

from tests.refitted_fleet import (
    BELT_LIFE,
    SHOCKED,
    Plant,
    belt,
    calibrated,
    cracking,
    fickle_pump,
    pump,
    rated,
    shocked,
)

REFITS, LIVES = 10, 3
_TRIAL_SEEDS = 1000


@cache
def usual_life(world):
    rng = np.random.default_rng(0)
    return float(np.mean([world(rng)[1] for _ in range(2000)]))


def guessed(factor):
    return rated(round(factor * usual_life(shocked)), threshold=SHOCKED.threshold)


# The world, the true model, and the first model if that is another.
CASES = {
    "rating-half": lambda: (belt, rated(BELT_LIFE), rated(BELT_LIFE / 2)),
    "rating-twice": lambda: (belt, rated(BELT_LIFE), rated(BELT_LIFE * 2)),
    "guess-half": lambda: (shocked, SHOCKED, guessed(0.5)),
    "guess-twice": lambda: (shocked, SHOCKED, guessed(2)),
    "right-rating": lambda: (belt, rated(BELT_LIFE), None),
    "right-bayes": lambda: (shocked, SHOCKED, None),
    "right-adaptive": lambda: (cracking, calibrated(cracking, 100, 80, threshold=1, policy="adaptive"), None),
    "right-learned": lambda: (pump, calibrated(pump, 60, 80, policy="learned"), None),
    "right-learned-fickle": lambda: (fickle_pump, calibrated(fickle_pump, 60, 80, policy="learned"), None),
}


def priced(world, part_type, parts, seed):
    """The cost per interval of service, and the mean life."""
    trial = Plant(world, part_type, parts, _TRIAL_SEEDS + seed, renews=False).run()
    return np.array([trial.cost / trial.served, trial.served / parts])


def one_run(world, true, first, seed, options):
    plant = Plant(world, first or true, options.places, seed)
    for number in range(1, REFITS + 1):
        judged = plant.run(round(number * LIVES * usual_life(world) / REFITS)).refit()
    untouched = Plant(world, true, options.places, seed).run(plant.now)
    # The last fit, taken whatever was decided, shows a drift that the judging would hide.
    models = true, first or true, plant.part_type, judged.part_type or plant.part_type
    distinct = {one.fingerprint: one for one in models}
    prices = {key: priced(world, one, options.trial, seed) for key, one in distinct.items()}
    best, *others = (prices[one.fingerprint] for one in models)
    never, after, forced = others / best
    return never[0], after[0], plant.cost / untouched.cost, *forced, plant.applied


def with_range(values):
    half = t.ppf(0.975, len(values) - 1) * np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{np.mean(values):.3f} ± {half:.3f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=[*CASES])
    parser.add_argument("--runs", type=int, default=10, help="at least 2")
    parser.add_argument("--places", type=int, default=50, help="in the fleet")
    parser.add_argument("--trial", type=int, default=1000, help="parts on which a model is priced")
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    print("Over the true model's, with 95% intervals.")
    print("case | never refitted | after the refits (worst) | on the way | last fit: cost | its life | refits applied")
    for name in options.cases:
        case = CASES[name]()
        never, after, *others, applied = np.transpose([one_run(*case, seed, options) for seed in range(options.runs)])
        cells = with_range(never), f"{with_range(after)} ({after.max():.3f})", *map(with_range, others)
        print(" | ".join([name, *cells, f"{applied.mean():.1f}"]))


if __name__ == "__main__":
    main()
