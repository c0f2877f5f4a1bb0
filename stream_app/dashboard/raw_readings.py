"""One component's readings and events as they were sent, from the end of its partition of the readings topic."""

import asyncio
from typing import Any

from aiokafka import TopicPartition

from schemas.learned import Learned, Regime
from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.log_reader import LogReader
from stream_app.kafka.partitioning import home
from stream_app.logbook.own_inputs import OwnInputs, Point, decoded

MOST_RECORDS = 2_000_000


class RawReadings:
    def __init__(self, cluster: Cluster, inputs: OwnInputs) -> None:
        self._cluster, self.inputs, self._position = cluster, inputs, 0
        self._reading: asyncio.Task | None = None
        self.points: list[dict[str, Any]] = []

    def shown(self) -> dict[str, Any]:
        """A reading's `regime` is a place in `regimes`, and in each measure's list of `usual` values."""
        part_type = self.inputs.part_type
        shown = {"points": [*self.points], "on_calendar": part_type.on_calendar}
        if not (learned := part_type.learned):
            return shown
        names, numbers = _regime_names(learned), (one for one in learned.measures if not one.words and not one.is_count)
        usual = {one.name: one.by_regime or [one.usual] * len(names) for one in numbers}
        return shown | {"regimes": names, "usual": usual}

    async def catch_up(self) -> None:
        """It goes on if the caller stops waiting."""
        if self._reading is None or self._reading.done():
            self._reading = asyncio.create_task(self._read())
        await asyncio.shield(self._reading)

    async def _read(self) -> None:
        async with fetching(self._cluster) as fetcher:
            topic = self._cluster.readings
            partition = TopicPartition(topic, home(self.inputs.component, len(await fetcher.partitions(topic))))
            start = max((await fetcher.ends([partition]))[partition] - MOST_RECORDS, self._position)
            async for records in LogReader(partition, start).catch_up(fetcher, wait=False):
                self.points = await asyncio.to_thread(self._take, records)
                self._position = int(records.index["offset"][-1]) + 1

    def _take(self, records: Records) -> list[dict[str, Any]]:
        for inputs, _ in decoded(records):
            self.inputs.take(inputs)
        shown = (one for one in self.inputs.points() if one["fate"] not in ("rejected", "repeat"))
        points = [one for one in shown if one.get("event") != "reverted"]
        if (learned := self.inputs.part_type.learned) and learned.regimes:
            _mark_regimes(points, learned)
        return points


def _mark_regimes(points: list[Point], learned: Learned) -> None:
    """A measure holds until it is sent again, as it does in the model."""
    held: dict[str, Any] = {}
    for point in sorted((one for one in points if "values" in one), key=lambda one: one["time"]):
        said = point["values"] | point.get("words", {})
        held |= {name: value for name, value in said.items() if name not in point.get("false", ())}
        point["regime"] = 0
        for number, regime in enumerate(learned.regimes, 1):
            if point["regime"] == regime.within and regime.measure in held and _meets(held[regime.measure], regime):
                point["regime"] = number


def _meets(value: Any, regime: Regime) -> bool:
    if regime.word is not None:
        return value.lower() == regime.word.lower()
    return value >= regime.above if regime.above is not None else value <= regime.below


def _regime_names(learned: Learned) -> list[str]:
    """Each by the tests that its readings pass and fail."""
    tests: list[list[str]] = [[]]
    for regime in learned.regimes:
        if regime.word is not None:
            others = [
                word for word in learned.measures[learned.names.index(regime.measure)].words if word != regime.word
            ]
            met, unmet = regime.word, others[0] if len(others) == 1 else f"not {regime.word}"
        elif regime.above is not None:
            met, unmet = f"≥ {regime.above:g}", f"< {regime.above:g}"
        else:
            met, unmet = f"≤ {regime.below:g}", f"> {regime.below:g}"
        tests.append([*tests[regime.within], f"{regime.measure} {met}"])
        tests[regime.within].append(f"{regime.measure} {unmet}")
    return [", ".join(own) for own in tests]
