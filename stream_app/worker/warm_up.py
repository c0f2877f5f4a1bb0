"""Compiling and solving before the worker has partitions to answer for. Run as a program, it fills numba's cache."""

from collections.abc import Mapping, Sequence

import orjson

from schemas.component_type import Arrivals, ComponentType, Damage
from schemas.register import NO_REGISTER, Register
from schemas.sources import Source
from stream_app.core.advice.answers import Adviser
from stream_app.core.processor import Processor
from stream_app.core.records import Records
from stream_app.core.review import review
from stream_app.core.routing import homes
from stream_app.kafka.client.batch_reading import read_batches
from stream_app.kafka.client.batch_writing import PackedBatch
from stream_app.sources.scanning.scanner import Scanner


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
    records, _ = read_batches(bytes(PackedBatch(Records.of([None] * len(values), values), 1000, False)._build()), 0, ())
    homes(records, 1)
    if any(source.topic for source in sources):
        Scanner([], "").messages(records, records)
    Adviser(types, register=register)
    processor = Processor(types)
    for _ in processor.process(records):
        for changes in processor.table.changes():
            Processor(types).table.restore(changes)
    review([processor.fleet], types)


if __name__ == "__main__":
    prior = {"arrivals": Arrivals(shape=10, rate=10), "damage": Damage(a=10, b=10)}
    part_type = ComponentType.model_validate({"threshold": 10, "interval": "1d", "cost_failure": 5, **prior})
    for policy in ("bayes", "adaptive"):
        warm_up({"part": part_type.model_copy(update={"policy": policy})})
    learned = {"memory": 1, "usual_life": 1, "longest_silence": 1, "measures": [{"name": "load"}]}
    measured = {"interval": "1d", "cost_failure": 5, "policy": "learned", "learned": learned}
    warm_up({"part": ComponentType.model_validate(measured)}, [Source(topic="plant", level="wear")])
