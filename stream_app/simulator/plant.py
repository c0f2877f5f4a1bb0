"""Fleets whose parts share machines and crews. Those follow the work list, while a twin plant goes part by part."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import orjson

from schemas.config import Config
from solver.arrays import Bools
from solver.work.choice import Verdict
from solver.work.solve import alone
from stream_app.core.processor import Processor
from stream_app.core.records import Records
from stream_app.core.trials.layout import TrialPlant
from stream_app.core.work.candidates import Candidates
from stream_app.core.work.description import Description
from stream_app.core.work.work_list import WorkList
from stream_app.simulator.bills import Tariff, WholeBill
from stream_app.simulator.fleet import SimulatedFleet
from stream_app.simulator.network import Outgoing

Advisories = Sequence[Mapping[str, Any]]


class SimulatedPlant:
    """Driven as one fleet is. The fleets have one interval, and `config` knows them by their simulated names."""

    def __init__(self, config: Config, fleets: list[SimulatedFleet]) -> None:
        self.config, self.fleets, self.type_name = config, fleets, ", ".join(fleet.type_name for fleet in fleets)
        self.groups = {name: group for fleet in fleets for name, group in fleet.groups.items()}
        places = [(name, one.type_name, one.machines[name], one.groups[name]) for one in fleets for name in one.groups]
        parts = TrialPlant.of(places).problem(config, np.zeros(len(places))).parts
        self.tariff = Tariff(parts.machine, parts.hours, parts.setup_cost)
        self.jobs: Bools = np.zeros(len(places), bool)  # at the last downtime
        self.candidates = Candidates.of_advisories([])  # likewise
        self._work = np.zeros(3)

    @cached_property
    def twin(self) -> "PartByPart":
        return PartByPart(self)

    @property
    def downtimes(self) -> int:
        return self.fleets[0].downtimes

    @property
    def tick(self) -> str:
        return self.fleets[0].tick

    @property
    def readings(self) -> int:
        return sum(fleet.readings for fleet in self.fleets)

    @property
    def bill(self) -> WholeBill:
        return WholeBill.summed([fleet.bill for fleet in self.fleets], self._work)

    def warm_up(self) -> None:
        """Load, or compile, what the first downtime would wait for."""
        self.twin.catch_up(1)
        self._choose(self.twin.candidates)

    def install(self) -> list[Outgoing]:
        return self._of_all(SimulatedFleet.install)

    def wear(self) -> list[Outgoing]:
        return sorted(self._of_all(SimulatedFleet.wear), key=lambda message: message.due)

    def ticks(self) -> list[Outgoing]:
        return [*dict.fromkeys(self._of_all(SimulatedFleet.ticks))]

    def retire(self) -> list[Outgoing]:
        return self._of_all(SimulatedFleet.retire)

    def follow(self, advisories: Advisories) -> list[Outgoing]:
        self.candidates = candidates = Candidates.of_advisories(sorted(advisories, key=lambda one: one["component"]))
        chosen = np.where(self._choose(candidates), "replace", "continue")
        actions = dict(zip(candidates.component, chosen.tolist(), strict=True))
        events = self._of_all(lambda fleet: fleet.obey(actions))
        self.jobs = np.concatenate([fleet.jobs for fleet in self.fleets])
        self._work += self.tariff.of(np.flatnonzero(self.jobs), 0)
        return events

    def _choose(self, candidates: Candidates) -> Bools:
        return WorkList(self.config, candidates).are_done

    def _of_all(self, messages: Callable[[SimulatedFleet], Iterable[Outgoing]]) -> list[Outgoing]:
        return [message for fleet in self.fleets for message in messages(fleet)]


class PartByPart(SimulatedPlant):
    """Its parts soon differ from the plant's in age, so it has a core of its own, and nothing of it reaches Kafka."""

    def __init__(self, plant: SimulatedPlant) -> None:
        super().__init__(plant.config, [fleet.twin() for fleet in plant.fleets])
        self._core, self._events = Processor(self.config.types, for_review=False), self.install()

    def catch_up(self, downtimes: int) -> None:
        while self.downtimes < downtimes:
            values = [message.value for message in self._events + self.wear()]
            values += [orjson.dumps(orjson.loads(tick.value) | {"placed": True}) for tick in self.ticks()]
            records = Records.of([b"twin"] * len(values), values, int(time.time() * 1000))
            records.index["offset"] += self._core.offset
            told = (orjson.loads(one or b"") for output in self._core.process(records) for _, one in output.advisories)
            self._events = self.follow([advisory for advisory in told if advisory["tick"] == self.tick])

    def _choose(self, candidates: Candidates) -> Bools:
        return alone(Description(self.config, candidates, None, None).problem) == Verdict.TAKEN
