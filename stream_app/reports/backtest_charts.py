"""The report's charts, each an SVG image in a data address, and drawn again `narrow` to be legible on a phone."""

import base64
import io
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from solver.arrays import Bools, Ints
from solver.backtest.findings import YARDSTICK, Backtest
from solver.policies import policy_class
from stream_app.reports.terminal import printable

_OURS, _INK, _GREY, _RED, _AMBER = "#0b7a6b", "#1c2733", "#7d8996", "#c23b33", "#c98410"
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "wearcast",
    "text.parse_math": False,
    "font.family": ["DejaVu Sans", "sans-serif"],
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _GREY,
    "legend.frameon": False,
}
_SHOWN_LIVES, _MOST_POINTS = 6, 600
_LEAST_RISK = 1e-4
_WIDE_INCHES, _NARROW_INCHES = 9.5, 4.1


@rc_context(_STYLE)
def lives_chart(backtest: Backtest, names: Sequence[str], *, narrow: bool) -> str:
    chosen = _typical_lives(backtest)
    width, row_height, columns, letters = (_NARROW_INCHES, 1.7, 2, 18) if narrow else (_WIDE_INCHES, 2.4, 3, 32)
    rows = -(-len(chosen) // columns)
    figure = Figure(figsize=(width, row_height * rows + 0.6), layout="constrained")
    labelled: dict[str, Artist] = {}
    for place, life in enumerate(chosen, 1):
        axes = figure.add_subplot(rows, min(len(chosen), columns), place)
        (_draw_risk if shows_risk(backtest) else _draw_life)(axes, backtest, life)
        name = printable(names[backtest.lives.component[life]]).replace("\n", " ")
        axes.set_title(name if len(name) <= letters else f"…{name[1 - letters :]}", loc="left", size=9)
        labelled |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.supxlabel("Intervals in service", size=9)
    figure.supylabel("Risk before the next downtime" if shows_risk(backtest) else "Damage", size=9)
    figure.legend(list(labelled.values()), list(labelled), loc="outside upper center", ncols=2 if narrow else 6)
    return _address(figure)


def shows_risk(backtest: Backtest) -> bool:
    return not policy_class(backtest.part_type.policy).kind_for(backtest.part_type).follows_damage


def _draw_risk(axes: Axes, backtest: Backtest, life: int) -> None:
    lives, rows = backtest.lives, np.flatnonzero(backtest.lives.downtime_life == life)
    ages, risks = lives.downtime_age[rows], backtest.risks[rows].clip(_LEAST_RISK)
    shown = _thinned(ages >= 0)
    axes.plot(ages[shown], risks[shown], color=_INK, linewidth=1.3, label="Risk", zorder=3)
    if lives.failed[life]:
        axes.axvline(lives.end_age[life], color=_RED, linewidth=1, label="Failure")
    if len(first := np.flatnonzero(lives.downtime_wear.damage[rows] >= backtest.limits[rows])[:1]):
        axes.plot(ages[first], risks[first], "o", color=_OURS, markersize=6, label="Advice replaces", zorder=4)
    axes.set(xlim=(0, None), yscale="log", ylim=(0.7 * _LEAST_RISK, 1.4))
    axes.set_yticks([1e-4, 1e-3, 0.01, 0.1, 1], ["≤0.01%", "0.1%", "1%", "10%", "100%"])
    axes.yaxis.set_minor_locator(NullLocator())


def _typical_lives(backtest: Backtest) -> Ints:
    """Evenly spread from short to long, among those that failed if there are enough."""
    lives = backtest.lives
    pool = np.unique(lives.downtime_life)
    for preferred in (lives.failed, lives.joined_damage == 0):
        if preferred[pool].sum() >= _SHOWN_LIVES:
            pool = pool[preferred[pool]]
    pool = pool[np.argsort(lives.end_age[pool], kind="stable")]
    count = min(len(pool), _SHOWN_LIVES)
    return pool[((np.arange(count) + 0.5) * len(pool) / count).astype(int)]


def _draw_life(axes: Axes, backtest: Backtest, life: int) -> None:
    lives, threshold = backtest.lives, backtest.part_type.failure_damage
    readings, rows = _thinned(lives.paths.life == life), lives.downtime_life == life
    ages, damages, limits = lives.downtime_age[rows], lives.downtime_wear.damage[rows], backtest.limits[rows]
    path = lives.paths.age[readings], np.minimum(lives.paths.damage[readings], 1.1 * threshold)
    axes.plot(*path, color=_INK, linewidth=1.3, drawstyle="steps-post", label="Damage", zorder=3)
    axes.axhline(threshold, color=_RED, linewidth=1, label="Failure")
    axes.axhline(backtest.fixed_limit, color=_AMBER, linewidth=1, linestyle="--", label="Fixed limit")
    shown = _thinned(ages >= 0)
    axes.plot(ages[shown], limits[shown], color=_OURS, linewidth=1.3, label="Advised limit")
    for limit, colour, marker, size, label in (
        (backtest.fixed_limit, _AMBER, "s", 9, "Fixed limit replaces"),
        (limits, _OURS, "o", 6, "Advice replaces"),
    ):
        if len(first := np.flatnonzero(damages >= limit)[:1]):
            axes.plot(ages[first], damages[first], marker, color=colour, markersize=size, label=label, zorder=4)
    axes.set(xlim=(0, None), ylim=(-0.03 * threshold, 1.12 * threshold))


def _thinned(chosen: Bools) -> Ints:
    rows = np.flatnonzero(chosen)
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_POINTS)).round().astype(int)]


@rc_context(_STYLE)
def cost_ratio_chart(backtest: Backtest, rival: str, *, narrow: bool) -> str:
    by_ratio, part_type = backtest.findings.by_cost_ratio, backtest.part_type
    ratios = [one.at for one in by_ratio]
    figure = Figure(figsize=(_NARROW_INCHES if narrow else _WIDE_INCHES, 2.9), layout="constrained")
    axes = figure.add_subplot()
    policies = part_type.policy, rival
    costs = np.array([[one.results[name].cost_per_interval.value for one in by_ratio] for name in policies])
    axes.plot(ratios, 1 - costs[0] / np.maximum(costs[1], 1e-300) - (costs[1] == 0), "o-", color=_OURS, label="Saving")
    if rival == YARDSTICK:
        gains = [one.results[part_type.policy].saving for one in by_ratio]
        low, high = np.array([[gain.low, gain.high] for gain in gains]).T
        axes.fill_between(ratios, low, high, color=_OURS, alpha=0.13, linewidth=0, label="90% interval")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], min(0, *(gain.value for gain in gains)) - 0.5))
    axes.axhline(0, color=_GREY, linewidth=1)
    own_ratio = part_type.cost_failure / part_type.cost_preventive
    axes.axvline(own_ratio, color=_INK, linewidth=1, linestyle=":", label="Your costs")
    axes.set(xscale="log", xlabel="Cost of a failure, in planned replacements")
    is_crowded = [0.01 < abs(np.log(ratio / own_ratio)) < (0.3 if narrow else 0.12) for ratio in ratios]
    axes.set_xticks(ratios, [f"{ratio:.3g}" * (not crowded) for ratio, crowded in zip(ratios, is_crowded, strict=True)])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=3)
    return _address(figure)


def _address(figure: Figure) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, with its own fonts
        figure.savefig(image, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
