"""Compiling and solving before the worker has partitions to answer for. Run as a program, it fills numba's cache."""

import time
from collections.abc import Mapping, Sequence

import orjson

from schemas.component_type import Arrivals, ComponentType, Damage
from schemas.config import Config
from schemas.register import NO_REGISTER, Register
from schemas.sources import Source
from stream_app.core.advice.answers import ACTIONS, Adviser
from stream_app.core.processor import Processor
from stream_app.core.records import Records
from stream_app.core.review import review
from stream_app.core.routing import homes
from stream_app.kafka.client.batch_format import Codec
from stream_app.kafka.client.batch_reading import read_batches
from stream_app.kafka.client.batch_writing import PackedBatch
from stream_app.sources.scanning.scanner import Scanner
from stream_app.worker.work_records import Advisories, work_list


def warm_up(
    types: Mapping[str, ComponentType], sources: Sequence[Source] = (), register: Register = NO_REGISTER
) -> None:
    """Take a few made-up records through every step, from a fetch to a restore."""
    readings = [
        {"component": f"{name:.9}\t{number}", "type": name, "time": 1, "meter": 1, "damage": 0, "measures": {}}
        for name in types
        for number in range(20)
    ]
    readings += [readings[0] | {"machine": "machine"}, {"machine": "machine", "time": 1, "measures": {}}]
    ticks = [{"tick": "fleet", "placed": True}, {"tick": "group", "group": "group", "placed": True}]
    values = [orjson.dumps(message) for message in (*readings, *ticks)]
    records, _ = read_batches(
        bytes(PackedBatch(Records.of([None] * len(values), values), 1000, Codec.NONE)._build()), 0, ()
    )
    homes(records, 1)
    if any(source.topic for source in sources):
        Scanner([], "").messages(records, records)
    Adviser(types, register=register)
    processor = Processor(types)
    for _ in processor.process(records):
        for changes in processor.table.changes():
            Processor(types).table.restore(changes)
    processor.fleet.forget_unused_groups()
    review([processor.fleet], types)


def warm_up_work(config: Config) -> None:
    """Make a list for a few made-up advisories of each type."""
    advisories, life = Advisories(), {"p10": 1, "p50": 2}
    usual = {"machine": "machine", "life": 1, "time": time.time() // 1, "failure_risk": 0.5, "remaining_life": life}
    for name in config.types:
        own = ({"component": f"{name} {action}", "type": name, "action": action} for action in ACTIONS)
        advisories.add([orjson.dumps(usual | one) for one in own])
    work_list(config, advisories, None)


if __name__ == "__main__":
    prior = {"arrivals": Arrivals(shape=10, rate=10), "damage": Damage(a=10, b=10)}
    part_type = ComponentType.model_validate({"threshold": 10, "interval": "1d", "cost_failure": 5, **prior})
    for policy in ("bayes", "adaptive"):
        warm_up({"part": part_type.model_copy(update={"policy": policy})})
    stocked = part_type.model_copy(update={"lead_time": "2d"})
    warm_up_work(Config.model_validate({"types": {"part": stocked}, "work": {"setup_cost": 1, "crew_hours": 1}}))
    learned = {"memory": 1, "usual_life": 1, "longest_silence": 1, "measures": [{"name": "load"}]}
    measured = {"interval": "1d", "cost_failure": 5, "policy": "learned", "learned": learned}
    warm_up({"part": ComponentType.model_validate(measured)}, [Source(topic="plant", level="wear")])
