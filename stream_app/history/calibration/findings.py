"""What a fit means, and where not to trust it, in plain words."""

import numpy as np

from solver.downtimes.lives import Lives
from solver.fitting import Fit
from solver.fitting.checks import poisson_test, trend
from solver.fitting.increments import Increments
from solver.fitting.inspections import spaced_rises
from solver.fitting.likelihood import ASSUMED_SPREAD, FEWEST_LIVES, Estimate
from solver.model.parameters import ShockModel
from stream_app.history.files.account import counted

_FEW_LIVES = 10
_HEAVY_DISCOUNT = 2


def findings(lives: Lives, fit: Fit) -> list[str]:
    part_type, model = fit.part_type, ShockModel.of(fit.part_type)
    hidden = part_type.signal == "intermittent" or part_type.noise > 0
    rises = spaced_rises(lives, part_type.noise) if hidden else Increments.of_shocks(lives)
    said = [
        *_data(lives, fit),
        f"A typical part takes {model.shock_rate():.3g} shocks an interval, of "
        f"{model.mean_shock() * part_type.resolution:.3g} each"
        + (", judging by how unevenly its level moves." if hidden else "."),
    ]
    if not hidden:
        said += [_family(fit), *_arrivals(lives)]
    said += _differences(lives, fit, hidden)
    if change := trend(lives, rises):
        said.append(
            f"Wear {'speeds up' if change > 0 else 'slows down'} in the course of a life, while the model gives each "
            "part one pace: it fits badly here. The adaptive policy does not assume this."
        )
    life = model.threshold / (model.shock_rate() * model.mean_shock())
    if life * (1 - part_type.discount) > _HEAVY_DISCOUNT:
        said.append(
            f"A typical life is {life:,.0f} intervals, over which a discount of {part_type.discount:g} an interval "
            "makes putting off a cost worth much risk. For the lowest cost in the long run, give --discount "
            f"0.{'9' * min(len(str(int(life))), 9)}."
        )
    if part_type.cost_failure == part_type.cost_preventive:
        said.append("A failure costs no more than a replacement, so it never pays to replace early.")
    return said


def intervals(estimate: Estimate, names: tuple[str, str]) -> str:
    """Such as "95%: shape 2.1 to 4.3, rate 1.9 to 4.4", or nothing."""
    ranges = [
        f"{name} {low:.3g} to {high:.3g}" for name, (low, high) in zip(names, estimate.intervals or (), strict=False)
    ]
    return f"95%: {', '.join(ranges)}" if ranges else ""


def _data(lives: Lives, fit: Fit) -> list[str]:
    worst = lives.paths.damage[np.searchsorted(lives.paths.life, np.arange(len(lives)), "right") - 1]
    crossed = worst >= fit.part_type.failure_damage * (1 - 1e-9)
    said = [f"Fitted to {counted(len(lives), 'life', 'lives')}, of which {crossed.sum():,} reached the threshold."]
    if joined := np.count_nonzero(lives.joined_damage):
        said.append(f"Already worn when first seen: {joined:,}. Only their wear from then on is used.")
    if early := np.count_nonzero(lives.failed & ~crossed):
        said.append(
            f"Failed below the threshold: {early:,}. The model of shocks foresees only failures at it; see --measure."
        )
    if not crossed.any():
        said.append(
            f"The most worn got {worst.max() / fit.part_type.failure_damage:.0%} of the way, so the advice assumes "
            "that wear goes on as it began."
        )
    if len(lives) < _FEW_LIVES:
        said.append("These are too few lives for a firm fit. Calibrate again when there are ten or more.")
    return said


def _family(fit: Fit) -> str:
    name = fit.part_type.damage.family
    others = [
        f"{other} {extra:+.1f}" for other, extra in sorted(fit.aic.items(), key=lambda pair: pair[1]) if other != name
    ]
    return f"Shock sizes are {name}" + (f", chosen by AIC ({', '.join(others)})." if others else ".")


def _arrivals(lives: Lives) -> list[str]:
    test = poisson_test(lives)
    if test is None:
        return ["There are too few shocks to test whether they arrive at random (Poisson)."]
    chance = f"Kolmogorov-Smirnov p {'< 0.001' if test.p_value < 0.001 else f'= {test.p_value:.2g}'}"
    if not test.rejected:
        return [f"Shocks arrive about at random, as the model assumes (Poisson; {chance})."]
    if test.bursts:
        return [
            f"Shocks come in bursts, not at random as the model assumes ({chance}): it fits badly here. If parts "
            "stand idle between the bursts, give --idle-after or --clock meter."
        ]
    return [f"Shocks come more evenly than the model assumes ({chance}), so it overstates the risk."]


def _differences(lives: Lives, fit: Fit, hidden: bool) -> list[str]:
    if len(lives) < FEWEST_LIVES:
        return [f"How much parts differ cannot be seen from so few; {ASSUMED_SPREAD:.0%} is assumed."]
    aspects = {"how fast they wear": fit.arrivals} if hidden else {"shock rate": fit.arrivals, "shock size": fit.damage}
    said = []
    if differing := [name for name, estimate in aspects.items() if estimate.parts_differ]:
        said.append(f"Parts differ in {' and '.join(differing)}, so learning each one pays.")
    if alike := [name for name, estimate in aspects.items() if not estimate.parts_differ]:
        said.append(f"Parts show no clear difference in {' or '.join(alike)}; the prior allows for a small one.")
    return said
