"""What a busy component takes, after 100 intervals with a replacement every 20. It runs the core alone."""

import numpy as np
import orjson

from stream_app.core.processor import Processor
from stream_app.core.records import Records
from tests.driver import NOW, event, level, part, shock
from tests.stream_app.core.test_measures import measured, read

COMPONENTS, DAYS = 10, 100
NAMES = [f"sensor {number}" for number in range(20)]
READINGS = {
    "shocks": lambda rng, day, name: shock(day, int(rng.geometric(0.9)) - 1, name),
    "levels": lambda rng, day, name: level(day, round(day % 20, 2), name),
    "20 measures": lambda rng, day, name: read(
        day, name, **dict(zip(NAMES, rng.normal(50, 1, 20).round(2).tolist(), strict=True))
    ),
}


def bytes_each(kind, per_interval):
    types = measured({"measures": [{"name": name} for name in NAMES]}) if "measures" in kind else {"part": part()}
    rng, processor, messages = np.random.default_rng(0), Processor(types, for_review=False), []
    for name in map(str, range(COMPONENTS)):
        own = [READINGS[kind](rng, day, name) for day in rng.uniform(0, DAYS, DAYS * per_interval).round(7).tolist()]
        messages += own + [event(day, "replaced", name) for day in range(0, DAYS, 20)]
    values = [*map(orjson.dumps, sorted(messages, key=lambda message: message["time"]))]
    list(processor.process(Records.of([None] * len(values), values, NOW * 1000)))
    table, numbers = processor.table, np.arange(1, COMPONENTS + 1)
    journals = sum(blobs.spans(numbers)[2].mean() for blobs in (table.bodies, table.tails))
    return table.rows.bytes_per_row + table.memories.slots.words[0].nbytes * ("measures" in kind) + 1.25 * journals


if __name__ == "__main__":
    print("Bytes a component, with the quarter more that the journals' shelf may leave unused")
    for kind in READINGS:
        print(f"{kind:12}", *(f"{rate:4} an interval: {bytes_each(kind, rate):7,.0f}" for rate in (1, 16, 100)))
