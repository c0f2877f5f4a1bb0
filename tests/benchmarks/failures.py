"""What is learnt from recorded failures, on the fleets in DATA/failures, beside a tuned limit and a boosting peer.

Each rule is fitted on two thirds of the components and judged on the rest. The yardstick is the best fixed limit on
any one column or on age, rising or falling. For short histories, each is fitted on a few lives drawn at random.
"""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

import wearcast
from tests.benchmarks.failed_fleet import Fleet
from tests.benchmarks.peers.boosting_peer import boosting

FLEETS = {  # the interval, and the cost of a failure
    "drives_3tb": (168, 5),
    "drives_1500gb": (168, 5),
    "engines_1": (10, 10),
    "engines_2": (10, 10),
    "filters": (5, 5),
    "cells": (10, 5),
}
# The seed of the folds, factors on the interval and the cost.
CASES = {
    "usual": (0, 1, 1),
    "twice the interval, thrice the cost": (11, 2, 3),
    "0.6 of the interval, half the cost": (12, 0.6, 0.5),
}
FEW_FAILURES = (8, 16)
JUDGED_FAILURES = 40  # in a draw, at most
BANDS = [0, 0.003, 0.01, 0.03, 0.1, 0.3, 0.7, 1]
LIFE_CAP = 125  # flights, as in the literature


def table_of(folder, name):
    return pd.read_csv(folder / f"{name}.csv.gz", dtype={"component": str, "event": str})


def advised(fleet, train, test):
    """At each downtime of the test lives: whether to replace, and the risk."""
    model = wearcast.fit(fleet.table[train[fleet.row_life]], interval=fleet.interval, cost_failure=fleet.cost)
    advice = wearcast.advise(fleet.table[test[fleet.row_life]], model)
    life = fleet.names.get_indexer(advice["component"].to_list())
    number = np.rint((advice["time"].to_numpy() - fleet.start[life]) / fleet.interval).astype(int)
    said = pd.DataFrame(
        {"replace": advice["action"] == "replace", "risk": advice["failure_risk"]}, [life, number], dtype=float
    )
    said = said.reindex(pd.MultiIndex.from_arrays([fleet.life, fleet.number]))
    assert said["risk"][test[fleet.life]].notna().all()
    return said["replace"].to_numpy() == 1, said["risk"].to_numpy()


def paid(fleet, train, test):
    """The test lives' cost and intervals under our advice, the peer's and the limit; and our risks."""
    replace, risk = advised(fleet, train, test)
    rules = replace, boosting(fleet, train), fleet.yardstick(train)
    return np.concatenate([fleet.totals(rule.astype(float), [0.5], test) for rule in rules]), risk


def ratios(fleet, seed):
    """Ours and the peer's, and our risk at every downtime."""
    folds, totals, risks = np.random.default_rng(seed).permutation(len(fleet.names)) % 3, 0, np.zeros(len(fleet.life))
    for number in range(3):
        train, test = folds != number, folds == number
        own, risk = paid(fleet, train, test)
        risks[test[fleet.life]] = risk[test[fleet.life]]
        totals += own
    ours, peers, limits = np.divide(*totals.T)
    return ours / limits, peers / limits, risks


def costs(folder, options):
    for case in options.cases:
        seed, longer, dearer = [*CASES.values()][case]
        print(f"{[*CASES][case]}: wearcast, the peer; and in each band of risk, failures seen / expected")
        found = []
        for name in options.fleets:
            fleet = Fleet(table_of(folder, name), FLEETS[name][0] * longer, FLEETS[name][1] * dearer)
            *pair, risks = ratios(fleet, seed)
            found.append(pair)
            fails = fleet.failed[fleet.life] & (fleet.left <= 1 + 1e-9)
            known = fails | (fleet.left >= 1)
            seen, expected = (np.histogram(risks, BANDS, weights=known * weights)[0] for weights in (1 * fails, risks))
            bands = " ".join(f"{one:.0f}/{other:.1f}" for one, other in zip(seen, expected, strict=True))
            print(f"  {name:14} {pair[0]:.3f} {pair[1]:.3f}   {bands}")
        print("  {:14} {:.3f} {:.3f}".format("mean", *np.exp(np.log(found).mean(axis=0))))


def drawn(whole, failures, seed):
    """Lives in a random order: those up to so many failures to learn from, and the next ones to be judged on."""
    order = np.random.default_rng([seed, failures]).permutation(len(whole.names))
    earlier = np.cumsum(whole.failed[order]) - whole.failed[order]
    rows = np.isin(whole.row_life, order[earlier < failures + JUDGED_FAILURES])
    fleet = Fleet(whole.table[rows], whole.interval, whole.cost)
    return fleet, fleet.names.isin(whole.names[order[earlier < failures]])


def short_histories(folder, options):
    fleets, found = {name: Fleet(table_of(folder, name), *FLEETS[name]) for name in options.fleets}, []
    for seed in range(options.draws):
        for name, failures in itertools.product(fleets, FEW_FAILURES):
            fleet, train = drawn(fleets[name], failures, seed)
            ours, peers, limits = np.divide(*paid(fleet, train, ~train)[0].T)
            found.append({"fleet": name, "failures": failures, "wearcast": ours / limits, "peer": peers / limits})
        table = pd.DataFrame(found).groupby(["fleet", "failures"], sort=False).mean().unstack(sort=False)
        table.loc["mean"] = table.mean()
        print(f"Short histories, the mean of {seed + 1} of {options.draws} draws:\n{table.round(3)}")


def remaining_life(folder, options):
    for name in ("engines_1", "engines_2"):
        model = wearcast.fit(folder / f"{name}.csv.gz", interval=1, cost_failure=10)
        last = wearcast.advise(folder / f"{name}_test.csv.gz", model).unique("component", keep="last")
        truth = pl.read_csv(folder / f"{name}_test_truth.csv", schema_overrides={"component": pl.String})
        last, left = last.unnest("remaining_life").join(truth, "component"), pl.col("remaining_life")
        error = pl.col("p50").clip(upper_bound=LIFE_CAP) - left.clip(upper_bound=LIFE_CAP)
        rmse, covered = last.select(rmse=(error**2).mean().sqrt(), covered=left.is_between("p10", "p90").mean()).row(0)
        print(f"{name}: RMSE {rmse:.1f} flights; p10 to p90 holds {covered:.0%}")


def fit_time(folder, options):
    """The whole command, from starting Python to the written file, against the peer's fit alone. Best of three."""
    for name in ("engines_2", "drives_3tb"):
        fleet, seconds = Fleet(table_of(folder, name), *FLEETS[name]), []
        flags = "--interval", str(fleet.interval), "--cost-failure", str(fleet.cost)
        command = [Path(sys.executable).with_name("wearcast"), "calibrate", folder / f"{name}.csv.gz", *flags]
        for _ in range(3):
            began = time.monotonic()
            with tempfile.TemporaryFile() as out:
                subprocess.run(command, stdout=out, stderr=out, check=True)
            calibrated = time.monotonic()
            boosting(fleet, np.arange(len(fleet.names)) > 0)
            seconds.append((calibrated - began, time.monotonic() - calibrated))
        ours, peers = np.min(seconds, axis=0)
        print(f"{name}: calibrate {ours:.1f} s, the peer {peers:.1f} s, {ours / peers:.1f} times")


def main():
    parts = {"costs": costs, "short": short_histories, "life": remaining_life, "time": fit_time}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=[*parts])
    parser.add_argument("--fleets", nargs="+", choices=FLEETS, default=[*FLEETS])
    parser.add_argument("--cases", nargs="+", type=int, choices=range(len(CASES)), default=range(len(CASES)))
    parser.add_argument("--draws", type=int, default=20, help="of each short history")
    options = parser.parse_args()
    if not (folder := Path(os.environ.get("WEARCAST_DATA", ""), "failures")).is_dir():
        sys.exit("Give DATA=FOLDER, where FOLDER/failures has the fleets that docs/data.md describes.")
    sys.stdout.reconfigure(line_buffering=True)
    warnings.simplefilter("ignore", UserWarning)
    for name in options.parts:
        parts[name](folder, options)


if __name__ == "__main__":
    main()
