"""What the demo shows: the fleet week by week, and the bills at the end."""

from collections import Counter, deque
from itertools import zip_longest
from typing import Any

from rich.bar import Bar
from rich.console import Group, RenderableType
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from stream_app.simulator.plant import SimulatedPlant
from stream_app.simulator.result import PlantResult

Advisory = dict[str, Any]

MAP_WIDTH = 50
FEED_LINES = 5
# From new to the threshold, in blues so that colour-blind readers can tell them from the actions.
_WEAR = ("color(17)", "color(18)", "color(25)", "color(32)", "color(39)", "color(117)")
_GOOD = _WEAR[4]
_ACTIONS = {"replace": "color(214)", "failed": "color(196)"}
_ALONG = "color(229)"  # taken early, since its machine is open


class Screen:
    """Built only from the advisories that came through Kafka, and from what the fleet has paid."""

    def __init__(self, fleet: SimulatedPlant, weeks: int) -> None:
        self._fleet, self._weeks = fleet, weeks
        self._week: list[Advisory] = []
        self._actions, self._done, self._opened = Counter[str](), list[str](), 0
        self._feed: deque[Advisory] = deque(maxlen=FEED_LINES)

    def show(self, advisories: list[Advisory]) -> None:
        self._week = sorted(advisories, key=lambda advisory: advisory["component"])
        jobs = dict(zip(self._fleet.groups, self._fleet.jobs.tolist(), strict=True))
        self._done = [_done(advisory["action"], jobs[advisory["component"]]) for advisory in self._week]
        self._actions, self._opened = Counter(self._done), len({*self._fleet.tariff.machine[self._fleet.jobs]})
        if calls := [one for one, done in zip(self._week, self._done, strict=True) if done in _ACTIONS]:
            self._feed.append(calls[self._fleet.downtimes % len(calls)])

    def line(self) -> str:
        """The week in one line, for output that is not a terminal."""
        counts = (
            f"{self._opened:3} machines: {self._actions['replace']:3} to replace, {self._actions['along']:3} early, "
            f"{self._actions['failed']:2} failed."
        )
        example = self._feed[-1]["summary"] if self._feed and self._feed[-1]["tick"] == self._fleet.tick else ""
        return f"{self._fleet.tick:<8}{counts} {example}".rstrip()

    def frame(self) -> RenderableType:
        week = self._fleet.downtimes
        top, middle = Table.grid(padding=(0, 2)), Table.grid(padding=(0, 2))
        top.add_row(ProgressBar(self._weeks, week, MAP_WIDTH), Text(f"Week {week} of {self._weeks}", "bold"))
        middle.add_row(self._map(), self._legend())
        feed = [_feed_line(advisory) for advisory in self._feed]
        return Group(top, middle, "", *feed, *[""] * (FEED_LINES - len(feed)))

    def contrast(self) -> Text:
        """Why no fixed limit does as well, if this week has two components that show it."""
        told = {action: [one for one in self._week if one["action"] == action] for action in ("replace", "continue")}
        if not all(told.values()):
            return Text()
        fast = min(told["replace"], key=lambda advisory: advisory["damage"])
        slow = max(told["continue"], key=lambda advisory: advisory["damage"])
        if fast["damage"] >= slow["damage"]:
            return Text()
        return Text.assemble(
            ("Each part gets a limit of its own, learnt from how it wears. In the last week:\n", "bold"),
            (f"  replace  {_story(fast)}\n", _ACTIONS["replace"]),
            (f"  keep     {_story(slow)}\n", _GOOD),
        )

    def _map(self) -> Text:
        """Each character is two components, one above the other."""
        colours = [*map(_colour, self._week, self._done)]
        rows = [colours[start : start + MAP_WIDTH] for start in range(0, len(colours), MAP_WIDTH)]
        lines = [
            Text.assemble(*(("▀", f"{above} on {below}") for above, below in zip(upper, lower, strict=True)))
            for upper, lower in zip_longest(rows[::2], rows[1::2], fillvalue=["default"] * MAP_WIDTH)
        ]
        return Text("\n").join(lines)

    def _legend(self) -> Text:
        fleet = self._fleet
        return Text.assemble(
            f"{len(fleet.groups):,} bearings, {fleet.tariff.machine.max() + 1} machines\n",
            *(("█", colour) for colour in _WEAR),
            " new to worn\n",
            ("██████", _ACTIONS["replace"]),
            f" {self._actions['replace']} to replace\n",
            ("██████", _ALONG),
            f" {self._actions['along']} taken early\n",
            ("██████", _ACTIONS["failed"]),
            f" {self._actions['failed']} failed\n",
            f"{fleet.readings:>6,} readings\n",
            f"{fleet.bill.openings:>6,} machines opened\n",
            f"{fleet.bill.replacements:>6,} replaced in time\n",
            f"{fleet.bill.failures:>6,} failures\n",
            (f"{fleet.bill.cost:>6,.0f} paid", "bold"),
        )


def bills(result: PlantResult) -> RenderableType:
    table = Table(box=None, pad_edge=False, header_style="dim")
    table.add_column("Same parts, four rules", no_wrap=True)
    for header in ("In time", "Failed", "Opened", "Cost", "", ""):
        table.add_column(header, justify="right")
    rows = result.rows()
    most = max(bill.cost for _, bill, _ in rows)
    for (rule, bill, gap), colour in zip(rows, (_GOOD, _ALONG, *_ACTIONS.values()), strict=True):
        counts = (f"{number:,.0f}" for number in (bill.replacements, bill.failures, bill.openings, bill.cost))
        table.add_row(rule, *counts, gap, Bar(most, 0, bill.cost, width=14, color=colour))
    return table


def _done(advice: str, is_job: bool) -> str:
    return "continue" if not is_job else "along" if advice == "continue" else advice


def _colour(advisory: Advisory, done: str) -> str:
    shade = int(advisory["damage"] / advisory["threshold"] * len(_WEAR))
    return (_ACTIONS | {"along": _ALONG}).get(done) or _WEAR[min(shade, len(_WEAR) - 1)]


def _feed_line(advisory: Advisory) -> Text:
    action, threshold = advisory["action"], advisory["threshold"]
    facts = f"{advisory['component']}  damage {advisory['damage']:2.0f} of {threshold:g}"
    if action == "replace":
        facts += f", its limit {advisory['limit']:2.0f}, failure risk {advisory['failure_risk']:.1%}"
    return Text.assemble((f"{advisory['tick']:<9}", "dim"), (f"{action:<9}", _ACTIONS[action]), facts, no_wrap=True)


def _story(advisory: Advisory) -> str:
    return (
        f"{advisory['component']}: damage {advisory['damage']:2.0f} at week {advisory['age']:2.0f} of its life, "
        f"failure risk {advisory['failure_risk']:.1%}"
    )
