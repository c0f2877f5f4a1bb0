"""A policy drawn like the paper's Figures 2 and 6: its limits, and one simulated life against its limit."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from solver.downtimes.stepping import plain_wear
from solver.model.parameters import ShockModel
from solver.model.sampling import DrawnParts, draw_totals
from solver.optimal.evaluation import limits_at
from solver.policies import build_policy
from stream_app.reports.policy_summary import tabular
from stream_app.reports.terminal import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = (".png", ".svg", ".pdf")
_MOST_POINTS = 200
_MOST_TYPES = 20


def check_format(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise WearcastError(f"--plot {path}: the name must end in {', '.join(_FORMATS)}.")


def draw(types: Mapping[str, ComponentType], path: Path) -> None:
    from matplotlib.figure import Figure

    if len(types) > _MOST_TYPES:
        raise WearcastError(f"A plot holds at most {_MOST_TYPES} types; give a configuration with fewer.")
    figure = Figure(figsize=(12, 4.4 * len(types)), layout="constrained")
    for (name, part_type), axes in zip(types.items(), figure.subplots(len(types), 2, squeeze=False), strict=True):
        part_type = tabular(part_type)
        _draw_limits(part_type, axes[0])
        _draw_life(part_type, axes[1])
        title = f"{printable(name)[:60]}: limits of the {part_type.policy} policy"
        axes[0].set_title(title, loc="left", parse_math=False)
    figure.savefig(path, dpi=120)


def _whole_numbers(top: float) -> np.ndarray:
    top = min(max(top, 10), 1e8)
    return np.arange(0, top + 1, np.ceil(top / _MOST_POINTS))


def _draw_limits(part_type: ComponentType, axes: "Axes") -> None:
    model = ShockModel.of(part_type)
    life_shocks = model.threshold / model.mean_shock()
    shocks, age = _whole_numbers(2 * life_shocks), _whole_numbers(2 * life_shocks / model.shock_rate())
    mesh = axes.pcolormesh(age, shocks, limits_at(build_policy(part_type), shocks[:, None], age), rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label="Replace from this damage")
    axes.set(xlabel="Age, in intervals", ylabel="Shocks")


def _draw_life(part_type: ComponentType, axes: "Axes") -> None:
    model = ShockModel.of(part_type)
    age = _whole_numbers(4 * model.threshold / model.mean_shock() / model.shock_rate())
    typical = DrawnParts(
        np.full(len(age), model.shock_rate()), np.full(len(age), model.mean_shock() * part_type.resolution)
    )
    added = draw_totals(part_type, np.random.default_rng(1), typical, np.diff(age, prepend=0))
    damage, shocks = np.cumsum(added, axis=1)
    decision = build_policy(part_type).decide(plain_wear(damage, shocks, age))
    over = (decision.replace | (damage >= part_type.failure_damage)) & (age > 0)
    end = over.argmax() if over.any() else len(age) - 1
    life = slice(end + 1)
    axes.axhline(part_type.failure_damage, color="firebrick", label="Threshold")
    axes.step(age[life], decision.limit[life], where="post", color="darkorange", label="Limit")
    axes.step(age[life], damage[life], where="post", color="steelblue", label="Damage")
    if over.any():
        outcome = "Failed" if damage[end] >= part_type.failure_damage else "Replaced"
        axes.plot(age[end], damage[end], "o", color="black", label=f"{outcome} after {shocks[end]:,.0f} shocks")
    axes.set(xlabel="Age, in intervals", ylabel="Damage", ylim=(0, 1.1 * max(part_type.failure_damage, damage[end])))
    axes.set_title("A simulated life against its limit", loc="left")
    axes.legend(loc="lower right")
