import orjson
from hypothesis import given
from hypothesis import strategies as st

from stream_app.core.records import Records
from stream_app.core.routing import TO_ANNOUNCE, homes
from stream_app.core.state.names import Names
from stream_app.kafka.partitioning import home
from tests.driver import Driver, shock, tick

ids = st.lists(st.text(min_size=1, max_size=20), min_size=1, max_size=200)
HERE, THERE = (next(name for name in "abcdefgh" if home(name, 2) == number) for number in (0, 1))


def records_of(names):
    return Records.of([name.encode() for name in names], [None] * len(names))


@given(ids, st.integers(1, 1000))
def test_a_components_home_is_where_javas_client_sends_its_key(names, partitions):
    assert homes(records_of(names), partitions).tolist() == [home(name, partitions) for name in names]


@given(ids)
def test_names_are_numbered_in_the_order_first_seen(names):
    table, records = Names(), records_of(names)
    numbers = table.numbers(records.data, records.index["key_at"], records.index["key_size"])
    assert numbers.tolist() == [list(dict.fromkeys(names)).index(name) + 1 for name in names]
    assert [table[number] for number in numbers] == names


def test_what_belongs_elsewhere_is_forwarded_and_not_applied():
    stray = orjson.dumps(shock(0, 1, THERE))
    driver = Driver(partitions=2).send(stray, [shock(0, 1, HERE), shock(0, 1, THERE)], tick(1))
    assert driver.forwards == [(1, (b"key", stray)), (1, (THERE.encode(), stray))]
    assert [one["component"] for one in driver.advisories] == [HERE]


def test_a_tick_out_of_place_goes_to_announce():
    ticks = {"tick": "fleet"}, {"tick": "away", "component": THERE}, {"tick": "home", "component": HERE}
    driver = Driver(partitions=2).send(shock(0, 1, HERE), *ticks)
    assert [destination for destination, _ in driver.forwards] == [TO_ANNOUNCE] * 2
    assert [one["tick"] for one in driver.advisories] == ["home"]


def test_a_bulky_record_is_forwarded_without_its_ballast():
    [(_, (_, value))] = Driver(partitions=2).send(shock(0, 1, THERE, waveform="x" * 1_000_000)).forwards
    assert orjson.loads(value) == shock(0, 1, THERE)
