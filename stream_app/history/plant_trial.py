"""The history's machines, run on lives drawn from its record: once by the work list, and once part by part."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from schemas.config import Config
from schemas.messages import Kind
from solver.arrays import Floats, Ints
from solver.backtest.record import Record, Replayed
from solver.backtest.validation import Range
from solver.model.ratios import OwnCosts
from stream_app.core.trials.layout import Copies, TrialPlant, TrialStops, has_crews
from stream_app.core.trials.running import Running
from stream_app.history.history import History
from stream_app.history.registered import assets_of
from stream_app.history.trace import trace

_RUNS, _T_90 = 16, 1.753  # Student's 95th percentile for so many
_STEPS = 12_000  # parts times stops, in a run
_LIVES = 6  # of the longest-lived type, that a run is to last
_FEWEST_STOPS, _MOST_STOPS = 40, 200
_FEWEST_FOR_CREWS = 200  # parts in a run, since a small share of a crew cannot do a machine's jobs together
_WARM_UP = 4  # one stop in so many, at the start, is not counted


@dataclass(frozen=True)
class PlantBill:
    """Of the whole plant, in a usual interval. `cost` includes the set-ups."""

    cost: float
    setup_cost: float
    openings: float
    hours: float
    replacements: float
    failures: float


@dataclass(frozen=True)
class PlantTrial:
    machines: int
    components: int
    interval: str | float  # the shortest of the types'
    work_list: PlantBill
    part_by_part: PlantBill
    saving: Range  # the share of the cost of going part by part
    cut_short: float  # the share of the lives drawn whose record ends before a failure, with none to go on from there


def try_plant(
    config: Config,
    histories: Mapping[str, History],
    records: Mapping[str, Record],
    seed: int = 0,
    progress: Callable[[float], None] = lambda share: None,
) -> PlantTrial:
    """Of the types that have a record. `config.plant` is the register."""
    records = {name: _at_every_interval(record, histories[name]) for name, record in records.items()}
    layout = TrialPlant.of([row for name in records for row in _places(name, histories[name])])
    start, rng = (
        min(float(histories[name].rows["time"].to_numpy().min()) for name in records),
        np.random.default_rng(seed),
    )
    shortest = min((record.part_type for record in records.values()), key=lambda one: one.interval_length)
    drawn = {name: record.draw(_RUNS, rng) for name, record in records.items()}
    longest = max(float(one.end.mean()) * config.types[name].interval_length for name, one in drawn.items())
    gap = np.diff(TrialStops.of(config, layout, start, _FEWEST_STOPS).times).mean(axis=1).min()
    stops = int(np.clip(_LIVES * longest / gap, _FEWEST_STOPS, _MOST_STOPS))
    timetable, size = TrialStops.of(config, layout, start, stops + 1), _STEPS // stops
    size = max(size, min(len(layout), _FEWEST_FOR_CREWS) * has_crews(config))
    # A small plant stands several times in each run, so that the runs differ by their lives more than by chance.
    repeats = max(size // len(layout), 1)
    copies = Copies.drawn(config, layout, size, _RUNS * repeats, rng)
    running, run = Running(config, layout, timetable, copies), copies.run // repeats
    parts, first = running.parts, stops // _WARM_UP

    def positions_of(name: str, places: Ints) -> Replayed:
        ratios = OwnCosts(parts.cost_preventive[places], parts.cost_failure[places]).ratios(config.types[name])
        return Replayed(records[name], drawn[name], run[places], ratios, (seed, int(places[0])))

    counted = (timetable.times[:, -1] - timetable.times[:, first])[running.line] / shortest.interval_length
    weights, sums = len(layout) / np.bincount(run)[run] / counted, np.zeros((2, 6, _RUNS))
    for rule in range(2):
        for stop, (_, step) in enumerate(running.steps(positions_of, start, by_list=not rule)):
            cost = step.setup_cost + step.replaced * parts.cost_preventive + step.repaired * parts.cost_failure
            columns = cost, step.setup_cost, step.opened, step.hours, step.replaced, step.repaired
            sums[rule] += [np.bincount(run, column * weights) * (stop >= first) for column in columns]
            progress((rule + (stop + 1) / stops) / 2)
    ours, theirs = (PlantBill(*(float(f"{mean:.6g}") for mean in own.mean(axis=1))) for own in sums)
    cut_short = round(float(np.concatenate([~one.fails for one in drawn.values()]).mean()), 3)
    counts = int(layout.machines.max()) + 1, len(layout)
    return PlantTrial(*counts, shortest.interval, ours, theirs, _saving(*sums[:, 0]), cut_short)


def _at_every_interval(record: Record, history: History) -> Record:
    """A drawn life meets other stops than it did, so it must be known between them."""
    rows = history.rows.filter(pl.col("kind") != Kind.TICK.value)
    return replace(record, lives=trace(history.with_rows(rows), record.part_type))


def _saving(ours: Floats, theirs: Floats) -> Range:
    """A run is a resample of the record, so the spread between runs is the saving's own, with some chance added."""
    if not (ours.all() and theirs.all()):
        return Range(float(1 - ours.sum() / theirs.sum()) if theirs.any() else 0.0, -1.0, 1.0)
    error = _T_90 * np.log(ours / theirs).std(ddof=1) * math.sqrt(1 + 1 / _RUNS)
    return Range(*(1 - ours.sum() / theirs.sum() * np.exp([0, error, -error])).tolist())


def _places(name: str, history: History) -> list[tuple[str, str, str, str]]:
    """The register has the last word on a component's machine and group."""
    told = {
        column: dict(
            history.rows.select(pl.col("component", column).cast(pl.String))
            .drop_nulls()
            .unique("component", keep="last")
            .rows()
        )
        if column in history.rows
        else {}
        for column in ("machine", "group")
    }
    return [
        (one, name, asset.machine or told["machine"].get(one, ""), asset.group or told["group"].get(one, ""))
        for one, asset in assets_of(history).items()
    ]
