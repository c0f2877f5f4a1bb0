"""How often `review` calls a model stale, on simulated fleets of 50: python -m tests.benchmarks.review"""

import argparse
import tomllib
import warnings

import numpy as np

import wearcast
from schemas.config import Config
from solver.model.parameters import ShockModel
from solver.model.sampling import draw_parts
from solver.review import usual_life
from stream_app.core.review import review
from stream_app.reports.terminal import print_table
from tests import wear_paths
from tests.driver import Driver
from tests.solver.models import KINDS, changed

PARTS = 50
# By what the pace and the size of the wear are multiplied, and after how many lives of sound wear.
CASES = {
    "right, 1 life": (1, 1, 0),
    "right, 3 lives": (1, 1, 2),
    "twice as fast": (2, 1, 0),
    "twice as large": (1, 2, 0),
    "twice as fast after 2 lives": (2, 1, 2),
}


def by_its_model(part_type):
    """A function that gives a new part's times and damage so far, a row for each shock."""
    family = ShockModel.of(part_type).family

    def path(rng):
        part, count = draw_parts(part_type, rng, 1), int(60 * part_type.threshold)
        damages = family.draw_sums(rng, part.mean_shock.repeat(count), np.ones(count))
        return np.append(0, rng.exponential(1 / part.rate[0], count).cumsum()), np.append(0, damages.cumsum())

    return path


def reviewed(part_type, path, life, seed, often=1, large=1, sound_lives=0):
    """After one typical life of the changed wear. The crew follows the advice."""
    rng, driver = np.random.default_rng(seed), Driver({"part": part_type})
    says = "level" if path.__module__ == wear_paths.__name__ else "damage"
    paths, clocks, levels = [path(rng) for _ in range(PARTS)], np.zeros(PARTS), np.zeros(PARTS)
    messages = [{"component": str(number), "time": 0, "event": "installed"} for number in range(PARTS)]
    for now in range(1, int((sound_lives + 1) * life) + 1):
        pace, size = (often, large) if now > sound_lives * life else (1, 1)
        for number, (times, worn) in enumerate(paths):
            start, stop = np.searchsorted(times, [clocks[number], clocks[number] + pace], "right")
            # Parts that are read at fixed times are read no more often for wearing faster.
            step = pace if says == "level" else 1
            for row in range(start + step - 1, stop, step):
                added = size * (worn[row] - worn[row - step])
                levels[number] += added
                time, value = (
                    now - 1 + (times[row] - clocks[number]) / pace,
                    levels[number] if says == "level" else added,
                )
                messages.append({"component": str(number), "time": float(time), says: float(value)})
        clocks += pace
        driver.log, driver.advisories = [(None, 0)] * len(driver.log), []
        driver.send([*messages, {"tick": str(now), "time": now, "placed": True}])
        due = [int(one["component"]) for one in driver.advisories if one["tick"] and one["action"] != "continue"]
        messages = [{"component": str(number), "time": now, "event": "replaced"} for number in due]
        for number in due:
            paths[number], clocks[number], levels[number] = path(rng), 0, 0
    return review([driver.processor.fleet], driver.types)["part"]


def models():
    """Each with its true wear and typical life: the paper's model as configured, and other wear as calibrated."""
    for name, part_type in KINDS.items():
        yield name, part_type, by_its_model(part_type), usual_life(part_type)
    yield (
        "mild, adaptive",
        changed(KINDS["mild"], policy="adaptive"),
        by_its_model(KINDS["mild"]),
        usual_life(KINDS["mild"]),
    )
    for path in (wear_paths.even, wear_paths.accelerating, wear_paths.with_a_knee):
        paths = wear_paths.fleet(path, 100, seed=10_000)
        rows = wear_paths.history_of(paths).rows.select("component", "time", level="value")
        with warnings.catch_warnings(action="ignore"):
            model = wearcast.fit(rows, threshold=1, interval=1, cost_failure=5)
        [part_type] = Config.model_validate(tomllib.loads(model.toml)).types.values()
        life = np.median([times[np.argmax(levels >= 1)] for times, levels in paths])
        yield f"{path.__name__}, {part_type.policy}", part_type, path, life


def main(runs):
    rows = []
    for name, *model in models():
        found = [[reviewed(*model, seed, *case) for seed in range(runs)] for case in CASES.values()]
        stale = [f"{np.mean([one.model == 'stale' for one in own]):.0%}" for own in found]
        ratios = [f"{np.mean([one.wear_ratio for one in own]):.2f}" for own in found]
        rows.append([name, *(f"{share} ({ratio})" for share, ratio in zip(stale, ratios, strict=True))])
    print_table(["Called stale (wear ratio)", *CASES], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    main(**vars(parser.parse_args()))
