"""What the advice costs on lives that it was not fitted on, as a ratio to the best fixed limit tuned on the same lives.

Each case calibrates as `wearcast calibrate` does, choice of policy included: in five folds on the real histories, and
on a few lives at a time for the simulated ones. The real histories are read from the folder in WEARCAST_DATA;
docs/data.md says how to get them. Last come `wearcast calibrate` and `backtest` on those files as they are.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import orjson
import polars as pl

from schemas.columns import Columns
from schemas.config import Config
from schemas.messages import Kind
from solver.backtest.validation import folds, policy_of
from solver.downtimes.recorded import Downtimes
from solver.downtimes.tuning import best_limit
from stream_app.history.advise import advise
from stream_app.history.calibration.calibrate import Request, calibrate_types
from stream_app.history.files.account import Account
from stream_app.history.trace import trace
from tests import wear_paths
from tests.wear_paths import fleet, history_of, noisy, record_of, thinned, with_false_readings

COLUMNS = ("chosen", "adaptive", "bayes", "hindsight")
# The places of the component, time and level columns; then threshold, interval and cost of a failure, the usual first.
REAL = {
    "drives": ((0, 1, 2), [(50, 168, 5), (20, 336, 5), (100, 720, 3), (200, 336, 10)]),
    "lasers": ((1, 2, 0), [(6, 250, 5), (4, 250, 5), (5, 250, 10), (5.5, 500, 5), (8, 250, 3)]),
    "cracks": ((0, 1, 2), [(21, 20, 5), (10, 20, 5), (14, 20, 10), (19, 40, 5), (15, 30, 3)]),
    "batteries": ((0, 1, 2), [(0.367, 160, 5), (0.25, 160, 5), (0.3, 160, 10), (0.55, 160, 3), (0.4, 100, 5)]),
}

WHOLE_FILES = {
    "drives": "--threshold 50 --interval 168 --component 1 --time 2 --level 3",
    "lasers": "--threshold 6 --interval 250 --component 2 --time 3 --level 1",
    "cracks": "--threshold 30 --new-level 9 --interval 20 --component 1 --time 2 --level 3",
    "batteries": "--threshold 0.367 --new-level first --interval 160 --component 1 --time 2 --level 3",
}
HEADLINE_REPEATS = 5
FALSE_SHARE = 0.01


class Case(NamedTuple):
    group: str
    name: str
    paths: list
    threshold: float = 1
    interval: float = 1
    cost_failure: float = 5
    training_lives: int | None = None
    readings: Kind = Kind.LEVEL


def real_paths(folder, name):
    """Each part's times and damage from its first row."""
    table = pl.read_csv(folder / f"{name}.csv", infer_schema_length=None)
    table = table.select(
        part=pl.nth(REAL[name][0][0]).cast(str), time=pl.nth(REAL[name][0][1]), level=pl.nth(REAL[name][0][2])
    )
    paths = []
    for _, rows in table.drop_nulls().sort("part", "time", maintain_order=True).group_by("part", maintain_order=True):
        times, levels = rows["time"].to_numpy().astype(float), rows["level"].to_numpy().astype(float)
        if name == "cracks":  # every specimen starts at 9 mm, which has no row
            times, levels = np.append(0, times), np.append(9, levels)
        if name != "drives" or levels[0] == 0:
            paths.append((times - times[0], ((levels - levels[0]) * (-1 if name == "batteries" else 1)).round(6)))
    return paths


def real_cases(folder):
    for name, (_, settings) in REAL.items():
        paths, (threshold, interval, _) = real_paths(folder, name), settings[0]
        yield Case("usual", name, paths, *settings[0])
        yield from (Case("varied", f"{name} {other}", paths, *other) for other in settings[1:])
        if name != "drives":
            yield Case("irregular", name, thinned(paths, 0.55), threshold, interval)
            yield Case("noisy", name, noisy(paths, 0.04 * threshold), threshold, interval)
            yield Case(
                "noisy", f"{name}, irregular", noisy(thinned(paths, 0.65), 0.03 * threshold), threshold, interval
            )


def simulated_cases():
    for wear in (wear_paths.even, wear_paths.accelerating, wear_paths.bursting, wear_paths.with_a_knee):
        for lives in (12, 50):
            yield Case("simulated", f"{wear.__name__}, {lives} lives", fleet(wear, 400), training_lives=lives)
    for lives in (12, 50, 200):
        paths = fleet(wear_paths.like_the_paper, 1500)
        yield Case("paper", f"{lives} lives", paths, 50 / 64, training_lives=lives, readings=Kind.DAMAGE)


def splits(case, repeats):
    if case.training_lives is None:
        return list(folds(len(case.paths), repeats))
    orders = (np.random.default_rng(seed).permutation(len(case.paths)) for seed in range(4 * repeats))
    return [np.split(order, [case.training_lives]) for order in orders]


def score(case, repeats):
    """The ratios of COLUMNS, and how often each policy was chosen."""
    request = Request({"threshold": case.threshold, "interval": case.interval, "cost_failure": case.cost_failure})
    totals, chosen = np.zeros((len(COLUMNS) + 1, 2)), Counter()
    for split in splits(case, repeats):
        train, test = (history_of([case.paths[life] for life in lives], case.readings) for lives in split)
        part_type = fitted(train, request)
        chosen[part_type.policy] += 1
        seen, held = (Downtimes.of(trace(history, part_type), part_type) for history in (train, test))
        rules = [
            policy_of(part_type, name).decide(held.wear).replace for name in (part_type.policy, "adaptive", "bayes")
        ]
        for total, rule in zip(
            totals, [*rules, held.fails_next, held.wear.damage >= best_limit(seen, part_type)], strict=True
        ):
            endings = held.under(rule)
            total += endings.costs(part_type).sum(), endings.intervals.sum()
    rates = totals[:, 0] / totals[:, 1]
    return rates[:-1] / rates[-1], chosen


def score_with_false_readings(case, repeats):
    """Two ratios, for a model that was fitted on the false readings.

    Judged on clean lives, over one fitted on clean lives. And judged on false readings too, over the fixed limit that
    is best on the false readings. Parts still fail by their true wear, and `failed` is taken for `replace`.
    """
    request = Request({"threshold": case.threshold, "interval": case.interval, "cost_failure": case.cost_failure})
    totals = np.zeros((4, 2))
    for number, split in enumerate(splits(case, repeats)):
        paths = case.paths, with_false_readings(case.paths, FALSE_SHARE, seed=number)
        (train, test), (dirty_train, dirty_test) = ([[one[life] for life in lives] for lives in split] for one in paths)
        before, after = (fitted(history_of(one), request) for one in (train, dirty_train))
        held, seen = (record_of(one, after) for one in (test, train))
        shown = [
            levels_shown(one, downtimes, case.interval) for one, downtimes in ((dirty_train, seen), (dirty_test, held))
        ]
        limit = best_limit(replace(seen, wear=replace(seen.wear, damage=shown[0].clip(max=case.threshold))), after)
        clean = [(one, record_of(test, one)) for one in (before, after)]
        endings = [
            downtimes.under(policy_of(one, one.policy).decide(downtimes.wear).replace) for one, downtimes in clean
        ]
        endings += [held.under(shown[1] >= limit), held.under(advised(dirty_test, after, held))]
        totals += [(one.costs(after).sum(), one.intervals.sum()) for one in endings]
    rates = totals[:, 0] / totals[:, 1]
    return rates[1::2] / rates[::2]


def fitted(history, request):
    return calibrate_types(history, Account(), request, None, lambda remark: None, Columns())["part"].part_type


def levels_shown(paths, downtimes, interval):
    """The latest reading at each downtime, which is what an alarm limit looks at."""
    due = zip(downtimes.life, (downtimes.served + 1e-6) * interval, strict=True)
    return np.array([paths[life][1][np.searchsorted(paths[life][0], time, "right") - 1] for life, time in due])


def advised(paths, part_type, downtimes):
    """Whether the advisory at each downtime, as a worker would publish it, calls for work."""
    outputs = advise(history_of(paths), Config(types={"part": part_type}), math.inf)
    advisories = (orjson.loads(value) for output in outputs for _, value in output.advisories)
    calls = {
        (one["component"], round(one["time"] / part_type.interval))
        for one in advisories
        if one["tick"] and one["action"] != "continue"
    }
    return np.array(
        [
            (f"part-{life}", round(served)) in calls
            for life, served in zip(downtimes.life, downtimes.served, strict=True)
        ]
    )


def show(group, name, ratios, note=""):
    print(f"{group:<10}{name:<30}" + "".join(f"{ratio:10.3f}" for ratio in ratios), f"  {note}", flush=True)


def backtest_whole_files(folder):
    def wearcast(*arguments):
        return subprocess.run([sys.executable, "-m", "stream_app.cli", *arguments], capture_output=True, check=True)

    print("\nwearcast backtest, on every row of each file")
    for name, flags in WHOLE_FILES.items():
        with tempfile.NamedTemporaryFile(suffix=".toml") as config:
            wearcast("calibrate", folder / f"{name}.csv", *flags.split(), "--cost-failure=5", "-o", config.name)
            found = orjson.loads(wearcast("backtest", folder / f"{name}.csv", "-c", config.name, "--json").stdout)[
                "part"
            ]
        saving, bands = found["results"][found["policy"]]["saving"], found["accuracy"]["risk"]
        print(
            f"{name:<10}{found['lives']:4} lives, {found['policy']} saves {saving['value']:.1%} ({saving['low']:.1%} "
            f"to {saving['high']:.1%}); {sum(band['predicted_failures'] for band in bands):.1f} failures predicted, "
            f"{sum(band['failures'] for band in bands)} came; {found['accuracy']['life_covered']:.0%} in p10 to p90"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", default="usual,varied,irregular,noisy,simulated,paper,false,files")
    parser.add_argument("--repeats", type=int, help=f"{HEADLINE_REPEATS} for the usual cases, else 1")
    options, folder = parser.parse_args(), os.environ.get("WEARCAST_DATA")
    if not folder:
        print("No folder of data was given (DATA=FOLDER), so only the simulated cases run.")
    print(" " * 40 + "".join(f"{name:>10}" for name in COLUMNS))
    by_group = defaultdict(list)
    cases = [*(real_cases(Path(folder)) if folder else ()), *simulated_cases()]
    for case in cases:
        if case.group in options.groups.split(","):
            ratios, chosen = score(case, options.repeats or (HEADLINE_REPEATS if case.group == "usual" else 1))
            by_group[case.group].append(ratios)
            show(case.group, case.name, ratios, ", ".join(f"{name} {count}" for name, count in chosen.most_common()))
    print()
    for group, ratios in by_group.items():
        show(
            group,
            f"geometric mean of {len(ratios)}",
            np.exp(np.log(ratios).mean(axis=0)),
            f"worst {np.max(ratios, 0)[0]:.3f}",
        )
    if "false" in options.groups.split(","):
        print(f"\nWith {FALSE_SHARE:.0%} of the readings false: fitted on them over clean; judged on them over a limit")
        chosen = [
            case for case in cases if case.group == "usual" or (case.group == "simulated" and case.training_lives == 50)
        ]
        ratios = [score_with_false_readings(case, options.repeats or 2) for case in chosen]
        for case, own in zip(chosen, ratios, strict=True):
            show("false", case.name, own)
        show("false", f"geometric mean of {len(ratios)}", np.exp(np.log(ratios).mean(axis=0)))
    if folder and "files" in options.groups.split(","):
        backtest_whole_files(Path(folder))


if __name__ == "__main__":
    main()
