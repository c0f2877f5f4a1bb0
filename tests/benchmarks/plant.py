"""What a plant pays by the work list, beside the least there is and a tuned rule; its spares; and the list's time.

The plant `real` needs the real histories, from the folder in WEARCAST_DATA.
"""

import argparse
import os
import time
import tomllib
import warnings
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import orjson
import polars as pl
from scipy.ndimage import gaussian_filter1d

import wearcast
from schemas.config import Config
from schemas.work import Work
from stream_app.core.advice.answers import ACTIONS
from stream_app.core.plan import Plan, PlannedDowntime
from stream_app.core.processor import Processor
from stream_app.core.records import Records
from stream_app.core.work.candidates import Candidates
from stream_app.core.work.work_list import WorkList
from tests import simulated_plant
from tests.benchmarks.savings import REAL, real_paths
from tests.small_machines import Machine, known

BELT, SEAL, PUMP = known(14, 1.4, 1, 1, 7), known(10, 0.8, 1, 0.5, 6), known(16, 1, 0.8, 2, 14)
SMALL = {
    "twins": lambda: Machine([known(20, 2, 1, 1, 10)] * 2, 3),
    "unlike": lambda: Machine([BELT, SEAL, PUMP, known(12, 3, 0.6, 0.4, 5)], 4),
    "crew": lambda: Machine([known(14, 6, 0.3, 1, 30)] * 4, crew_hours=1),
    "set-up and crew": lambda: Machine([BELT, SEAL, PUMP], 4, 2),
    "dear set-up": lambda: Machine([known(16, 2, 0.5, 0.3, 8)] * 3, 8),
    "long lives": lambda: Machine([known(30, 1, 1, 1, 10)] * 2, 3),
}
WARM_UP, COUNTED, LONGEST = 12, 48, 200


def exact(_):
    for name, make in SMALL.items():
        listed, least = (machine := make()).work_list(), machine.least_cost()
        ours, alone = (machine.cost_of(done) / least for done in (listed.are_done, listed.are_done_alone))
        print(f"{name:16} {ours:.3f} of the optimum; part by part {alone:.3f}")


class Stock(NamedTuple):
    """Lives of one type that ran to failure, by life and age: the signal, and the advisory's action, risk and life."""

    part_type: object
    signal: np.ndarray
    advice: np.ndarray
    span: np.ndarray


def stock_of(part_type, lives):
    """`lives` has rows of our own messages, from time 0, and a column `signal`. Each ends at its failure."""
    lives = lives.with_columns(life=pl.col("component").rank("dense").cast(int) - 1)
    span = lives.group_by("life").agg(pl.max("time").ceil().cast(int).clip(1, LONGEST)).sort("life")["time"].to_numpy()
    signal, advice = np.zeros((len(span), LONGEST + 1)), np.zeros((len(span), LONGEST + 1, 4))
    messages = []
    for (life,), rows in lives.group_by("life"):
        seen = np.searchsorted(rows["time"], np.arange(LONGEST + 1), "right")
        signal[life] = np.append(0, rows["signal"])[seen]
        own = [{"time": 0, "event": "installed"}, *rows.drop("signal", "life", "component").iter_rows(named=True)]
        own += [{"tick": str(age), "time": age} for age in range(1, span[life])]
        messages += [orjson.dumps(one | {"component": str(life)}) for one in sorted(own, key=lambda one: one["time"])]
    for output in Processor({"part": part_type}, for_review=False).process(
        Records.of([None] * len(messages), messages)
    ):
        for one in (orjson.loads(value) for _, value in output.advisories):
            if one["tick"]:
                left = one["remaining_life"]
                advice[int(one["component"]), int(one["tick"])] = (
                    ACTIONS.index(one["action"]),
                    one["failure_risk"],
                    left["p10"],
                    left["p50"],
                )
    advice[np.arange(len(span)), span] = ACTIONS.index("failed"), 1, 0, 0
    return Stock(part_type, signal, advice, span)


def shocks(part_type, seed, count=1500):
    random, lives = np.random.default_rng(seed), []
    for life in range(count):
        rate, ends = (
            random.gamma(part_type.arrivals.shape, 1 / part_type.arrivals.rate),
            random.beta(part_type.damage.b, part_type.damage.a),
        )
        sizes = random.geometric(ends, 400) - 1
        own = pl.DataFrame(
            {"time": random.exponential(1 / rate, 400).cumsum(), "damage": sizes, "signal": sizes.cumsum()}
        )
        lives.append(own.head(np.searchsorted(own["signal"], part_type.threshold) + 1).with_columns(component=life))
    return stock_of(part_type, pl.concat(lives))


def recorded(folder, name, cost, cost_failure):
    """Half of the lives for the fit and the tuning, and half for the plant."""
    if name in REAL:
        threshold, interval, _ = REAL[name][1][0]
        paths = [
            (times, levels, np.argmax(levels >= threshold) + 1)
            for times, levels in real_paths(folder, name)
            if levels.max() >= threshold
        ]
        lives = pl.concat(
            pl.DataFrame({"time": times[:end] / interval, "level": levels[:end]}).with_columns(
                component=number, signal=pl.col("level").cum_max()
            )
            for number, (times, levels, end) in enumerate(paths)
        )
        fitted = lives.drop("signal")
    else:
        threshold, table = None, pl.read_csv(folder / "failures" / f"{name}.csv.gz", infer_schema_length=None)
        since = (pl.col("time") - pl.col("time").first().over("component")) / 15
        fitted = table.with_columns(time=since, component=pl.col("component").rank("dense").cast(int))
        signal = pl.col("s11").ewm_mean(span=10).cum_max().over("component")  # the sensor that tells most
        lives = fitted.select(
            "component", "time", measures=pl.struct(pl.exclude("component", "time", "event")), signal=signal
        )
    is_first = pl.col("component") % 2 == 0
    model = wearcast.fit(
        fitted.filter(is_first), threshold=threshold, interval=1, cost_preventive=cost, cost_failure=cost_failure
    )
    [part_type] = Config.model_validate(tomllib.loads(model.toml)).types.values()
    return stock_of(part_type, lives.filter(is_first)), stock_of(part_type, lives.filter(~is_first))


def cost_by(rule, stocks, setup_cost, machines=400):
    """Of a machine with a part from each stock, for an interval. Every rule meets the same parts."""
    random, places = np.random.default_rng(1), range(len(stocks))
    queue = np.stack([random.integers(len(one.span), size=(WARM_UP + COUNTED + 1, machines)) for one in stocks], axis=2)
    ages = np.column_stack(
        [(0.7 * random.random(machines) * stocks[own].span[queue[0, :, own]]).astype(int) for own in places]
    )
    costs, used, paid = (
        np.array([(one.part_type.cost_preventive, one.part_type.cost_failure) for one in stocks]).T,
        ages * 0,
        [],
    )
    for _ in range(WARM_UP + COUNTED):
        lives, ages = np.take_along_axis(queue, used[None], 0)[0], ages + 1
        signal, advice = (
            np.stack([stocks[own][column][lives[:, own], ages[:, own]] for own in places], axis=1) for column in (1, 2)
        )
        failed = advice[:, :, 0] == ACTIONS.index("failed")
        done = rule(signal, advice) | failed
        paid.append((done * np.where(failed, costs[1], costs[0])).sum() + setup_cost * done.any(axis=1).sum())
        used, ages = used + done, ages * ~done
    return np.mean(paid[WARM_UP:]) / machines


def by_work_list(stocks, setup_cost):
    config = Config(types={str(own): one.part_type for own, one in enumerate(stocks)}, work=Work(setup_cost=setup_cost))

    def rule(_, advice):
        machines, types = (one.ravel().astype(str).astype(object) for one in np.indices(advice.shape[:2]))
        (action, *outlook), ones = advice.reshape(-1, 4).T, np.ones(len(types), int)
        given = Candidates(
            machines + "/" + types, types, machines, machines, ones, ones * 1.0, action.astype(int), *outlook
        )
        return WorkList(config, given).are_done.reshape(advice.shape[:2])

    return rule


def two_limits(stocks, setup_cost, smoothing):
    """Each type has a limit, and a lower one for when its machine is open. They are tuned in turn."""
    distinct = list({id(one): one for one in stocks}.values())
    type_of = [[*map(id, distinct)].index(id(one)) for one in stocks]
    running = [one.signal[np.arange(LONGEST + 1) < one.span[:, None]] for one in distinct]
    grids = [np.unique(np.quantile(own, np.linspace(0, 1, 41))) for own in running]

    def rule_of(limits):
        must, may = limits[:, type_of]
        return lambda signal, advice: (
            (signal >= must)
            | (((signal >= must) | (advice[:, :, 1] == 1)).any(axis=1, keepdims=True) & (signal >= may))
        )

    limits = np.array([[np.quantile(grid, share) for grid in grids] for share in (0.75, 0.5)])
    for _, number, side in product(range(3), range(len(grids)), range(2)):
        tries = np.repeat(limits[None], len(grids[number]), axis=0)
        tries[:, side, number] = grids[number]
        costs = [cost_by(rule_of(one), stocks, setup_cost) for one in tries]
        limits = tries[np.argmin(gaussian_filter1d(costs, smoothing, mode="nearest"))]
    return rule_of(limits)


def unknown_paces(_):
    types = known(30, 2, 1, 1, 8, spread=0.5), known(20, 1, 1, 0.5, 6, spread=0.5)
    plants = {"learning": (6, 0.01, [(shocks(one, 0), shocks(one, 1 + own)) for own, one in enumerate(types)] * 4)}
    if folder := os.environ.get("WEARCAST_DATA"):
        parts = ("cracks", 1, 8), ("batteries", 1, 8), ("engines_1", 2, 20)
        plants["real"] = 4, 1.5, [recorded(Path(folder), *part) for part in parts]
    for name, (setup_cost, smoothing, pairs) in plants.items():
        training, stocks = zip(*pairs, strict=True)
        rules = (
            two_limits(training, setup_cost, smoothing),
            by_work_list(stocks, setup_cost),
            lambda _, advice: advice[:, :, 0] > 0,
        )
        theirs, ours, alone = (cost_by(rule, stocks, setup_cost) for rule in rules)
        print(f"{name:16} {ours / theirs:.3f} of two tuned limits; part by part {alone / theirs:.3f}")


def spares(options):
    for level in (0.8, 0.95):
        record = simulated_plant.run(machines=40, months=options.months, service_level=level)
        print(f"Service level {level}: {len(record.faults)} broken constraints")
        for name, part_type in simulated_plant.TYPES.items():
            outs, held = record.are_out[name].mean(), record.held[name].mean()
            fixed = simulated_plant.held_under_a_fixed_level(record.wanted[name], part_type.lead_time, outs)
            served = 1 - record.are_out[name][record.wanted[name] > 0].mean()
            print(f"  {name:6} served at {served:.3f} of the stops that need it; holds {held:.1f}, not {fixed:.1f}")


def timing(_):
    """From the fleet's state to the last byte of JSON, in CPU seconds. Each machine has five parts, each group 20."""
    types = {"belt": BELT, "seal": SEAL, "pump": PUMP.model_copy(update={"lead_time": 3.0})}
    for count in (100, 25_000, 50_000, 100_000):
        random, processor, names = np.random.default_rng(0), Processor(types, for_review=False), list(types)
        messages = [
            {
                "component": f"M{one // 5}/{one % 5}",
                "machine": f"M{one // 5}",
                "group": f"L{one // 100}",
                "type": names[one % 5 % 3],
            }
            | {"time": 1, "damage": int(damage)}
            for one, damage in enumerate(random.integers(0, 8, count))
        ]
        list(processor.process(Records.of([None] * count, [*map(orjson.dumps, messages)])))
        seconds = []
        for work in (None, Work(setup_cost=4), Work(setup_cost=4, crew_hours=18)):
            began = time.process_time()
            config = Config(types=types if work else types | {"pump": PUMP}, work=work)
            plan = Plan(processor.fleet, config, PlannedDowntime(1.0, False, 0.0), 4)
            jobs = plan.jobs(plan.order)
            jobs.totals(), [*jobs.records()]
            seconds.append(time.process_time() - began)
        if count > 100:  # the first only compiles
            print(
                f"{count:>7,} components: {seconds[0]:.2f} s without [work], "
                f"{seconds[1]:.2f} s with set-ups and spares, {seconds[2]:.2f} s with full crews too"
            )


if __name__ == "__main__":
    parts = {"exact": exact, "unknown": unknown_paces, "spares": spares, "time": timing}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", default=",".join(parts))
    parser.add_argument("--months", type=int, default=240)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in options.parts.split(","):
        parts[part](options)
