"""How often `review` calls a model stale, on simulated fleets of 50: python -m tests.benchmarks.review"""

import argparse

import numpy as np

from solver.adaptive.fitting import fit_adaptive
from solver.downtimes.simulated import simulated_downtimes
from solver.model.parameters import ShockModel
from solver.model.sampling import draw_parts
from solver.review import usual_life
from stream_app.core.review import review
from stream_app.reports.terminal import print_table
from tests.driver import Driver
from tests.solver.models import KINDS, changed

PARTS = 50
# By what the rate and the size of the shocks are multiplied, and after how many lives of sound wear.
CASES = {
    "right, 1 life": (1, 1, 0),
    "right, 3 lives": (1, 1, 2),
    "twice the shocks": (2, 1, 0),
    "twice their size": (1, 2, 0),
    "twice the shocks, after 2 lives": (2, 1, 2),
}


def reviewed(part_type, seed, often=1, large=1, sound_lives=0):
    """After one typical life of the changed wear. The crew follows the advice."""
    rng, driver, family = np.random.default_rng(seed), Driver({"part": part_type}), ShockModel.of(part_type).family
    parts, life = draw_parts(part_type, rng, PARTS), usual_life(part_type)
    events = [{"component": str(number), "time": 0, "event": "installed"} for number in range(PARTS)]
    for now in range(1, int((sound_lives + 1) * life) + 1):
        rate, size = (often, large) if now > sound_lives * life else (1, 1)
        owners = np.repeat(np.arange(PARTS), rng.poisson(parts.rate * rate))
        damages = size * family.draw_sums(rng, parts.mean_shock[owners], np.ones(len(owners)))
        shocks = zip(np.sort(rng.random(len(owners))).tolist(), rng.permutation(len(owners)).tolist(), strict=True)
        readings = [{"component": str(owners[n]), "time": now - 1 + t, "damage": float(damages[n])} for t, n in shocks]
        driver.log, driver.advisories = [(None, 0)] * len(driver.log), []
        driver.send([*events, *readings, {"tick": str(now), "time": now, "placed": True}])
        due = [int(one["component"]) for one in driver.advisories if one["tick"] and one["action"] != "continue"]
        events, new = (
            [{"component": str(n), "time": now, "event": "replaced"} for n in due],
            draw_parts(part_type, rng, len(due)),
        )
        parts.rate[due], parts.mean_shock[due] = new.rate, new.mean_shock
    return review([driver.processor.fleet], driver.types)["part"]


def models():
    yield from KINDS.items()
    for name in ("filament", "mild", "gamma"):
        fitted = fit_adaptive(simulated_downtimes(KINDS[name]), KINDS[name])
        yield f"{name}, adaptive", changed(KINDS[name], policy="adaptive", adaptive=fitted.model_dump())


def main(runs):
    rows = []
    for name, part_type in models():
        found = [[reviewed(part_type, seed, *case) for seed in range(runs)] for case in CASES.values()]
        stale = [f"{np.mean([one.model == 'stale' for one in own]):.0%}" for own in found]
        ratios = [f"{np.mean([one.wear_ratio for one in own]):.2f}" for own in found]
        rows.append([name, *(f"{share} ({ratio})" for share, ratio in zip(stale, ratios, strict=True))])
    print_table(["Called stale (wear ratio)", *CASES], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    main(**vars(parser.parse_args()))
