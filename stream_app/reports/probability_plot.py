"""Lives on Weibull paper, where a Weibull life is a straight line, beside each fitted curve."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from schemas.errors import WearcastError
from solver.arrays import Floats
from solver.lifetimes.fitting import Lifetimes
from stream_app.history.calibration.ages import NAMES, Ages
from stream_app.reports.terminal import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHARES = np.array([1e-4, 1e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99])
_MOST_TYPES, _MOST_POINTS = 20, 2000
_OURS, _INK, _GREY = "#0b7a6b", "#1c2733", "#7d8996"


def draw(fits: Mapping[str, Ages], path: Path) -> str:
    """Gives a sentence on what was done."""
    from matplotlib.figure import Figure

    if not (shown := list(fits.items())[:_MOST_TYPES]):
        return "No type goes by age alone, so there is no probability plot."
    figure = Figure(figsize=(8, 5.5 * len(shown)), layout="constrained")
    for (name, ages), [axes] in zip(shown, figure.subplots(len(shown), squeeze=False), strict=True):
        _draw(ages, axes)
        title = f"{printable(name)[:50]}: {ages.lifetimes.failures:,} failures in {len(ages.lifetimes):,} lives"
        axes.set_title(title, loc="left", parse_math=False)
    try:
        figure.savefig(path, dpi=120)
    except OSError as error:
        raise WearcastError(f"Could not write {path}: {error.strerror}.") from None
    return f"Wrote {path}" + f", with the first {_MOST_TYPES} types" * (len(fits) > _MOST_TYPES) + "."


def hazard_points(lives: Lifetimes) -> tuple[Floats, Floats]:
    """Each age at which some failed, with the Nelson-Aalen estimate of the cumulative hazard, midway up its step."""
    ages, counts = np.unique(lives.end[lives.failed], return_counts=True)
    at_risk = np.searchsorted(np.sort(lives.entry), ages) - np.searchsorted(np.sort(lives.end), ages)
    steps = counts / np.maximum(at_risk, counts)
    return ages, steps.cumsum() - steps / 2


def _draw(ages: Ages, axes: "Axes") -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    chosen, lives = ages.fit.chosen, ages.lifetimes
    seen, hazard = hazard_points(lives)
    hazard += chosen.life.cumulative_hazard(lives.entry.min()) if len(seen) else 0  # nobody saw what came before
    low, high = 0.6 * hazard.min(initial=0.02), 1.5 * hazard.max(initial=2)
    size, unit = ages.unit(chosen.life.quantile(0.5))
    shares = -np.expm1(-(curve := np.geomspace(low, high, 80)))
    if not ages.is_guess:
        band = np.array([chosen.interval(lambda life, at=at: life.age_at(at)) for at in curve]).T  # type: ignore[misc]
        axes.fill_betweenx(curve, *band * size, color=_OURS, alpha=0.15, linewidth=0, label="95% interval")
    axes.plot(chosen.life.age_at(curve) * size, curve, color=_OURS, label=f"{NAMES[chosen.family]}, in use")
    others = [one for one in ages.fit.rivals if one is not chosen]
    for one, style in zip(others, ("--", ":", "-."), strict=False):
        label = NAMES[one.family] + ", without the rating" * ages.fit.is_rated
        axes.plot(one.life.age_at(curve) * size, curve, style, color=_GREY, label=label)
    every = len(seen) // _MOST_POINTS + 1
    axes.plot(seen[::every] * size, hazard[::every], "o", color=_INK, markersize=3, label="Failures")
    ends = np.append(seen, chosen.life.age_at(np.array([max(low, 0.02), high]))) * size
    axes.set(xscale="log", yscale="log", xlabel=f"Age{unit}", ylabel="Share failed")
    ticks = _SHARES[(shares[0] <= _SHARES) & (shares[-1] >= _SHARES)]
    axes.set_yticks(-np.log1p(-ticks), [f"{100 * share:g}%" for share in ticks])
    axes.set(xlim=(ends.min() / 1.3, ends.max() * 1.3), ylim=(low, high))
    axes.yaxis.minorticks_off()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if ends.max() < 1000 * ends.min() else (1,)))
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", frameon=False)
