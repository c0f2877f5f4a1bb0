"""Simulated parts that wear in different ways, as (times, levels). They fail at level 1, and an interval is 1."""

import numpy as np
import polars as pl

from schemas.component_type import ComponentType
from schemas.messages import Kind
from solver.downtimes.recorded import Downtimes
from stream_app.history.history import SCHEMA, History
from stream_app.history.trace import trace


def history_of(paths, kind=Kind.LEVEL):
    times, levels = zip(*paths, strict=True)
    rows = {
        "component": np.repeat([f"part-{number}" for number in range(len(paths))], [len(one) for one in times]),
        "time": np.concatenate(times),
        "kind": kind.value,
        "value": np.concatenate(levels if kind == Kind.LEVEL else [np.diff(one, prepend=0) for one in levels]),
        "line": np.arange(sum(map(len, times))) + 1,
    }
    return History(pl.DataFrame(rows).cast(SCHEMA), on_calendar=False)


def fleet(wear, count, seed=0):
    rng = np.random.default_rng(seed)
    return [wear(rng) for _ in range(count)]


def even(rng):
    return np.arange(90.0), np.append(0, rng.gamma(6, 0.05 / 6 * rng.lognormal(0, 0.35), 89).cumsum())


def accelerating(rng):
    """A crack under Paris's law."""
    rate, levels = 0.02 * rng.lognormal(0, 0.25), [0.0]
    while levels[-1] < 3:
        levels.append(levels[-1] + rate * (1 + 2 * levels[-1]) ** 1.7 * rng.lognormal(0, 0.15))
    return np.arange(float(len(levels))), np.array(levels)


def bursting(rng):
    """Quiet spells and bursts, with a row only where the level changes."""
    times, added, burst = np.arange(0, 150, 0.25), np.zeros(600), 0.0
    for place in range(1, len(times)):
        if rng.random() < (0.08 if burst else 0.015):
            burst = 0.0 if burst else rng.lognormal(-3.3, 0.8)
        added[place] = rng.exponential(burst) * (rng.random() < 0.6) if burst else 0.01 * (rng.random() < 0.03)
    kept = (added > 0) | (times == 0) | (times == times[-1])
    return times[kept], added.cumsum()[kept]


def with_a_knee(rng):
    times = np.arange(0, 80, 0.2)
    past_knee = np.maximum(times - rng.uniform(10, 40), 0)
    return times, 0.012 * (rng.lognormal(0, 0.2) * times + rng.lognormal(0, 0.5) * past_knee**2)


def like_the_paper(rng):
    """The filament of section 7.3, in steps of 1/64 so that sums are exact, with a row for every shock."""
    rate, chance = rng.gamma(44.88, 1 / 32.43), rng.beta(4.29, 4.76)
    times = np.append(0, rng.exponential(1 / rate, 400).cumsum())
    return times, np.append(0, (rng.geometric(1 - chance, 400) - 1).cumsum()) / 64


def noisy(paths, noise, seed=0):
    rng = np.random.default_rng(seed)
    return [(times, levels + np.append(0, rng.normal(0, noise, len(times) - 1))) for times, levels in paths]


def with_false_readings(paths, share, seed=0):
    """This share of the levels is ten times too high, 0, or a sentinel."""
    rng = np.random.default_rng(seed)
    return [
        (
            times,
            np.choose(
                rng.integers(1, 4, len(times)) * (rng.random(len(times)) < share), [levels, 10 * levels, 0, 9999]
            ),
        )
        for times, levels in paths
    ]


def thinned(paths, share, seed=0):
    """Irregular inspections: only this share of the readings, with the first and the last."""
    rng = np.random.default_rng(seed)
    kept = [np.concatenate([[True], rng.random(len(times) - 2) < share, [True]]) for times, _ in paths]
    return [(times[rows], levels[rows]) for (times, levels), rows in zip(paths, kept, strict=True)]


def plain_kind(**keys):
    """A type for these parts, with a prior that is roughly right."""
    prior = {"arrivals": {"shape": 8.0, "rate": 8.0}, "damage": {"a": 20.0, "b": 10.0}, "resolution": 0.025}
    return ComponentType(**{"threshold": 1.0, "interval": 1.0, "cost_failure": 5.0} | prior | keys)


def record_of(paths, kind):
    return Downtimes.of(trace(history_of(paths), kind), kind)
