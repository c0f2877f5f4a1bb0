"""Runs the paper's experiments over its test bed, and sets our figures beside its own."""

from collections.abc import Callable
from typing import Any

import numpy as np

from schemas.choices import PAPER_POLICIES
from solver.study.trial import FACTORS, NOISES, TEST_BED, trial
from stream_app.reports.terminal import print_table

TREATMENTS = ("plain", "filter")
PAPER: dict[str, Any] = {
    "gap_percent": {"bayes": 0.60, "feedback": 7.08, "offline": 15.02},
    "intermittent_percent": 14.66,
    "noise_percent": {"0.25": 0.01, "0.5": 2.16, "0.75": 4.93, "1": 9.25, "1.25": 15.33},
    "gap_percent_by": {
        "arrivals_cv": {"0.3": (0.58, 6.14, 13.97), "0.6": (0.63, 8.02, 16.08)},
        "damage_variance": {"0.01": (0.46, 5.54, 11.31), "0.02": (0.75, 8.62, 18.73)},
        "cost_failure": {"5": (0.48, 5.66, 12.01), "10": (0.72, 8.50, 18.03)},
        "histories": {"10": (0.95, 7.23, 15.46), "50": (0.26, 6.93, 14.58)},
    },
}


def run_study(repetitions: int, seed: int, advance: Callable[[float], None]) -> dict[str, Any]:
    """Mean percentages of extra cost, in the form of `study --json`."""
    trials: list[tuple[Any, dict[tuple[str, str], float]]] = []
    for repetition in range(repetitions):
        for number, instance in enumerate(TEST_BED):
            trials.append((instance, trial(instance, np.random.default_rng([seed, repetition, number]))))
            advance(len(trials) / (repetitions * len(TEST_BED)))

    def means(setting: str, names: tuple[str, ...], **where: float) -> dict[str, float]:
        chosen = [found for instance, found in trials if where.items() <= vars(instance).items()]
        return {name: round(float(np.mean([found[setting, name] for found in chosen])), 2) for name in names}

    return {
        "seed": seed,
        "repetitions": repetitions,
        "gap_percent": means("policy", PAPER_POLICIES),
        "gap_percent_by": {
            factor: {f"{value:g}": means("policy", PAPER_POLICIES, **{factor: value}) for value in values}
            for factor, values in FACTORS.items()
        },
        "intermittent_percent": means("intermittent", TREATMENTS),
        "noise_percent": {f"{noise:g}": means(f"{noise:g}", TREATMENTS) for noise in NOISES},
        "paper": PAPER,
    }


def print_study(results: dict[str, Any]) -> None:
    def beside(ours: dict[str, float], theirs: Any) -> list[str]:
        return [f"{mine:5.2f} ({other:5.2f})" for mine, other in zip(ours.values(), theirs, strict=True)]

    gaps = [
        (f"{factor.replace('_', ' ')} {value}", *beside(ours, PAPER["gap_percent_by"][factor][value]))
        for factor, by_value in results["gap_percent_by"].items()
        for value, ours in by_value.items()
    ]
    gaps.append(("all", *beside(results["gap_percent"], PAPER["gap_percent"].values())))
    print("Table 2. Percent more cost than a policy that knows the true prior; the paper's figure in brackets.")
    print_table(("Instances", *PAPER_POLICIES), gaps)

    signals = [("intermittent", results["intermittent_percent"], PAPER["intermittent_percent"])]
    signals += [
        (f"noise {noise}", ours, PAPER["noise_percent"].get(noise)) for noise, ours in results["noise_percent"].items()
    ]
    rows = [
        (name, f"{theirs:5.2f}" if theirs else "", *(f"{mine:5.2f}" for mine in ours.values()))
        for name, ours, theirs in signals
    ]
    print("\nTables 3 and 4. Percent more cost than with a perfect signal.")
    print_table(("Signal", "The paper", "Its treatment, run here", "The worker's filter"), rows)
