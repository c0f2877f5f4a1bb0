"""A simulated plant on the real core, whose crew follows the advice, and whose messages can be refitted on.

A `world` draws one part: its readings by age, and the age at which it fails. The n-th part in a place is the same
whatever the advice, so two models meet the same luck. An interval is 1.
"""

import math
import tomllib
import warnings
from collections import deque
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import orjson

import wearcast
from schemas.component_type import ComponentType
from schemas.config import Config
from solver.model.parameters import ShockModel
from solver.model.sampling import draw_parts
from stream_app.cli.history_input import HistoryInput
from stream_app.history.refit import judge_types
from tests import wear_paths
from tests.driver import Driver
from tests.solver.models import KINDS

BELT_LIFE, SHAPE = 20, 3
SHOCKED = KINDS["mild"]


def rated(mean, **keys):
    return ComponentType.model_validate(
        {"interval": 1, "cost_failure": 5, "life": {"mean": mean, "shape": SHAPE}} | keys
    )


def belt(rng):
    return [], rng.weibull(SHAPE) * BELT_LIFE / math.gamma(1 + 1 / SHAPE)


def shocked(rng):
    part, count = draw_parts(SHOCKED, rng, 1), 400
    damages = ShockModel.of(SHOCKED).family.draw_sums(rng, part.mean_shock.repeat(count), np.ones(count))
    ages = rng.exponential(1 / part.rate[0], count).cumsum()
    return _until(ages, "damage", damages, damages.cumsum() >= SHOCKED.threshold)


def cracking(rng):
    ages, levels = wear_paths.accelerating(rng)
    return _until(ages[1:], "level", levels[1:], levels[1:] >= 1)


def pump(rng):
    """Two sensors that rise late in a life, and no threshold."""
    life, own = 3 + 19 * rng.weibull(3.5), rng.normal(0, 0.15)
    ages = np.arange(0.5, life, 0.5)
    values = np.exp(6 * (ages / life - 1))[:, None] * [2.5, 8] + rng.normal([2 + own, 52], [0.25, 1.5], (len(ages), 2))
    measures = [{"measures": {"vibration": one, "heat": other}} for one, other in values.round(2).tolist()]
    return [*zip(ages.tolist(), measures, strict=True)], life


def fickle_pump(rng):
    """One in four fails early, before it shows anything."""
    readings, life = pump(rng)
    life *= rng.uniform(0.2, 0.7) if rng.random() < 0.25 else 1
    return [one for one in readings if one[0] < life], life


def _until(ages, field, values, has_failed):
    count = int(np.argmax(has_failed)) + 1
    readings = [(age, {field: value}) for age, value in zip(ages[:count].tolist(), values.tolist(), strict=False)]
    return readings, math.ceil(ages[count - 1])  # it is found at the next downtime


def faster(world, factor):
    def draw(rng):
        readings, life = world(rng)
        return [(age / factor, content) for age, content in readings], life / factor

    return draw


class Plant:
    """With no type, parts run to failure. Unless it `renews`, each place has one part only."""

    def __init__(self, world, part_type, places, seed=0, *, renews=True):
        self.world, self.part_type, self._seed, self._renews = world, part_type, seed, renews
        self.now = self.replacements = self.failures = self.served = self.applied = 0
        self.messages, self._sent, self._parts, self._lives = [], 0, {}, [0] * places
        self._driver, self._since = part_type and Driver({"part": part_type}), {}
        for place in range(places):
            self._begin(place, 0, "installed")

    @property
    def cost(self):
        return self.replacements * self.part_type.cost_preventive + self.failures * self.part_type.cost_failure

    def run(self, until=math.inf):
        while self._parts and self.now < until:
            self.now += 1
            for place in [*self._parts]:
                self._wear(place)
            self.messages.append({"tick": str(self.now), "time": self.now})
            for place in self._due():
                self.replacements += 1
                self._end(place, self.now, "replaced")
        return self

    def write(self, path):
        """As `export` does."""
        typed = (one if "tick" in one else one | {"type": "part"} for one in self.messages)
        path.write_bytes(b"".join(orjson.dumps(one) + b"\n" for one in typed))
        return path

    def judged(self, part_type=None):
        config = Config(types={"part": part_type or self.part_type})
        with TemporaryDirectory() as folder:
            history, _ = HistoryInput([self.write(Path(folder, "readings.jsonl"))], {}).read(config, fitting=True)
        return judge_types(history, config, ["part"], self._since)["part"]

    def refit(self):
        """As `refit --apply` does."""
        if (judged := self.judged()).finding == "better":
            self.part_type, self.applied, self._since = judged.part_type, self.applied + 1, {"part": self.now}
            self._driver.restart({"part": self.part_type})
        return judged

    def _wear(self, place):
        while place in self._parts:
            start, readings, life = self._parts[place]
            while readings and start + readings[0][0] <= self.now:
                age, content = readings.popleft()
                self.messages.append({"component": f"p{place}", "time": start + age} | content)
            if start + life > self.now:
                return
            self.failures += 1
            self._end(place, start + life, "failed")

    def _due(self):
        if not (driver := self._driver):
            return []
        *news, tick = self.messages[self._sent :]
        driver.log, driver.advisories, self._sent = [(None, 0)] * len(driver.log), [], len(self.messages)
        driver.send([*news, tick | {"placed": True}])
        assert not driver.rejections, driver.reasons
        return [int(one["component"][1:]) for one in driver.advisories if one["tick"] and one["action"] != "continue"]

    def _end(self, place, time, event):
        self.served += time - self._parts.pop(place)[0]
        self._begin(place, time, event if self._renews else "retired")

    def _begin(self, place, time, event):
        self.messages.append({"component": f"p{place}", "time": time, "event": event})
        if event != "retired":
            readings, life = self.world(np.random.default_rng([self._seed, place, self._lives[place]]))
            self._parts[place], self._lives[place] = (time, deque(readings), life), self._lives[place] + 1


def calibrated(world, places, intervals, **keys):
    """On another plant, whose parts ran to failure."""
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Plant(world, None, places, seed=10_000).run(intervals).write(Path(folder, "history.jsonl"))
        model = wearcast.fit(path, interval=1, cost_failure=5, **keys)
    return Config.model_validate(tomllib.loads(model.toml)).types["part"]
