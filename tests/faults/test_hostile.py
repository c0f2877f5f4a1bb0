"""Records made to exhaust a worker. It goes on, in bounded memory, and every rejection is written."""

from collections import Counter
from contextlib import closing
from pathlib import Path

import orjson
import pytest

from tests.faults.plant import Plant

MIB = 1 << 20
MOST_GROWTH, MOST_MEMORY = 400 * MIB, 1024 * MIB  # in one case, and after them all


def peak_bytes(process):
    status = dict(line.split(":", 1) for line in Path(f"/proc/{process.pid}/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024


@pytest.fixture(scope="module")
def besieged(broker, module_wearcast, tmp_path_factory):
    if not Path("/proc/self/status").exists():
        pytest.skip("peak memory is read from /proc")
    with closing(Plant(broker, "hostile", module_wearcast, tmp_path_factory.mktemp("hostile"))) as plant:
        plant.kafka.create(plant.rejected, 1)  # with Kafka's default limit on a record's size
        plant.kafka.create(plant.readings, 2, {"max.message.bytes": str(32 * MIB)})
        plant.add_source()
        plant.kafka.create(plant.ticks, 1, {"max.message.bytes": str(32 * MIB)})
        plant.kafka.configure(plant.source, {"max.message.bytes": str(32 * MIB)})
        worker = plant.start(partitions=2, afresh=True)  # a forked one has another size
        plant.wear()
        plant.check()
        yield plant, worker


@pytest.fixture
def rejections(besieged):
    """Sends records, and gives the headers of their rejections once the worker has shown that it goes on."""
    plant, worker = besieged

    def send(topic, records, **settings):
        Path(f"/proc/{worker.pid}/clear_refs").write_text("5")  # forget earlier peaks
        calm = peak_bytes(worker)
        before, producer = plant.kafka.ends(plant.rejected)[0], plant.kafka.producer(**settings)
        for record in records:
            plant.send(getattr(plant, topic), producer=producer, partition=0, **record)
        plant.flush(producer)
        plant.send(plant.readings, plant.ledger.shock("part-0", 1))
        assert plant.answers(plant.tick())["part-0"]["damage"] == plant.ledger.totals["part-0"][0]
        print(f"Peak memory: {peak_bytes(worker) / MIB:.0f} MiB, from {calm / MIB:.0f} MiB.")
        assert peak_bytes(worker) < min(calm + MOST_GROWTH, MOST_MEMORY)
        return [dict(record.headers()) for record in plant.kafka.read(plant.rejected, start=before)]

    return send


def reasons(headers):
    return Counter(one["reason"].decode() for one in headers)


@pytest.mark.parametrize("topic", ["readings", "ticks", "source"])
def test_oversized_keys_values_and_headers_are_rejected_in_part(rejections, topic):
    large = b"x" * (2 * MIB - 1000)
    records = [{"value": large}, {"value": b"{", "key": large}, {"value": b"{", "headers": {"h": large}}]
    records.append({"value": b"{" * 1_000_000, "key": b"k" * 20_000, "headers": {"h": b"h" * 16_000}})
    headers = rejections(topic, records)
    assert [one.get("truncated") for one in headers] == [b"2096152", b"2096153", None, b"1020000"]


def test_a_valid_reading_under_a_huge_key_is_forwarded(besieged, rejections):
    plant = besieged[0]
    records = [{"value": plant.ledger.shock(f"part-{number}", 1), "key": b"k" * 3 * MIB} for number in range(8)]
    assert rejections("readings", records) == []
    answers = plant.answers(plant.tick())
    assert {name: (one["damage"], one["shocks"]) for name, one in answers.items()} == plant.ledger.totals


def test_a_source_whose_component_is_a_huge_text_is_rejected(rejections):
    records = [{"value": {"values": {"wear": 1}}, "key": b"\1" * size} for size in (900_000, 20 * MIB)]
    assert len(rejections("source", records)) == 2


def test_tens_of_thousands_of_ticks_in_one_record_are_placed(rejections):
    ticks = [{"tick": "t", "component": str(number)} for number in range(30_000)]
    assert reasons(rejections("ticks", [{"value": ticks}])) == {"unknown_component": 30_000}


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_a_batch_that_expands_to_hundreds_of_megabytes_is_one_rejection(rejections, codec):
    for topic in ("readings", "source", "ticks"):
        headers = rejections(topic, [{"value": bytes(300 * MIB)}], compression_type=codec)
        assert reasons(headers) == {"too_large": 1}


def test_a_large_batch_that_can_be_opened_is_applied(besieged, rejections):
    plant = besieged[0]
    readings = (plant.ledger.shock(f"part-{number % 60}", 1) | {"padding": "\\" * 5000} for number in range(6000))
    settings = {"compression_type": "zstd", "batch_size": 63 * MIB, "linger_ms": 60_000}
    assert rejections("readings", ({"value": reading} for reading in readings), **settings) == []


@pytest.mark.parametrize(("topic", "arrays"), [("readings", 6), ("ticks", 1)])
def test_every_bad_element_of_large_arrays_is_rejected(rejections, topic, arrays):
    tiny, too_many = orjson.dumps([0] * 50_000), orjson.dumps([0] * 500_000)
    full = orjson.dumps([{"component": "x"}] * 50_000).ljust(MIB)
    records = [{"value": value, "key": b"k" * 200} for value in (*[tiny] * (arrays - 1), full, too_many)]
    expected = Counter(not_an_object=50_000 * (arrays - 1), missing_field=50_000, too_large=1)
    assert reasons(rejections(topic, records, linger_ms=1000, batch_size=4 * MIB if arrays > 1 else MIB)) == expected
