from random import Random

import orjson
import pytest

from schemas.component_type import ComponentType
from schemas.notes import Note
from schemas.register import Asset, Register
from schemas.state import MACHINE_PREFIX
from stream_app.core.machines import sharing
from stream_app.core.state.machine_readings import MOST_READINGS
from tests.driver import CRASH, DAY, NOW, Driver, at, event, part, shock, tick

MEASURES = [
    {"name": "heat", "usual": 50},
    {"name": "make", "words": ["A", "B"]},
    {"name": "alarm=E1", "is_count": True},
    {"name": "alarm=17", "is_count": True},
]
HEAT, MAKE, E1, SEVENTEEN = range(4)


def measured(measures=MEASURES):
    learned = {"memory": 1, "usual_life": 30, "longest_silence": 2, "measures": measures}
    # The risk follows the mean of the heat, so that it shows whether a part has had every reading.
    learned |= {"soon": [f"10:{cut}:0 0 0.05" for cut in range(-9, 9)], "risk": [-6, 0, 0, 0, 0, 9]}
    return ComponentType.model_validate({"interval": "1d", "cost_failure": 5, "policy": "learned", "learned": learned})


TYPES = {"seal": measured(), "belt": measured(MEASURES[:1]), "tube": part()}


def reading(day, machine="M1", **measures):
    return {"machine": machine, "time": at(day), "measures": measures}


def fitted(day, component, kind="seal", machine="M1"):
    return event(day, "installed", component, type=kind, machine=machine)


def plant(*messages, **options):
    return Driver(TYPES, **options).send(*messages)


def advice(driver):
    return {one["component"]: one for one in driver.advisories}


def values(driver, component):
    """Of each measure, as its model sees them at the last tick."""
    fleet = driver.processor.fleet
    [view] = fleet.at_last(fleet.table.ids.numbers_of([component]), measured=True)
    return view["trends"][7::8].tolist()


def test_a_machine_s_sensors_go_offline_for_the_parts_that_read_them():
    parts = fitted(0, "seal"), fitted(0, "tube", "tube"), fitted(0, "other", machine="M2")
    heard = reading(1, heat=50), reading(1, "M2", heat=50), shock(1, 2, "tube")
    driver = plant(*parts, *heard, {"machine": "M1", "measures": {}, "reporting": "offline"}, tick(1.5))
    silent = [name for name, one in advice(driver).items() if Note.SILENT in one["notes"]]
    assert (silent, driver.reasons) == (["seal"], [])
    assert (
        Note.SILENT not in advice(driver.send(reading(2, heat=50) | {"reporting": "changes"}, tick(9)))["seal"]["notes"]
    )


class Partitions:
    """Three cores, with what each forwards sent on only when they `settle`."""

    def __init__(self, **options):
        self.drivers = [Driver(TYPES, number, 3, **options) for number in range(3)]

    def settle(self):
        while moving := [driver.forwards.pop(0) for driver in self.drivers if driver.forwards]:
            for destination, (_, value) in moving:
                self.drivers[destination].send(value)

    def tick(self, day):
        self.settle()
        return {name: one for driver in self.drivers for name, one in advice(driver.send(tick(day))).items()}


def test_a_machines_reading_serves_each_of_its_parts_and_no_others():
    parts = fitted(0, "a"), fitted(0, "b", "belt"), fitted(0, "c", machine="M2"), fitted(0, "d", "tube")
    driver = plant(*parts, reading(1, heat=70), tick(2))
    heard = {name: one["last_reading"] is not None for name, one in advice(driver).items()}
    assert heard == {"a": True, "b": True, "c": False, "d": False}
    assert (advice(driver)["c"]["machine"], driver.readings, driver.rejections) == ("M2", 1, [])


def test_replacing_one_part_leaves_the_others_lives_alone():
    before = fitted(0, "a"), fitted(0, "b"), reading(1, heat=58), reading(2, heat=59)
    after = reading(3, heat=50), tick(4)
    changed, left = advice(plant(*before, event(2.5, "replaced"), *after)), advice(plant(*before, *after))
    assert changed["b"] == left["b"]
    assert (changed["a"]["life"], changed["a"]["age"]) == (2, 1.5)
    assert changed["a"]["failure_risk"] < changed["b"]["failure_risk"]


def test_a_part_that_is_logged_late_gets_the_readings_that_it_missed():
    readings = [reading(day, heat=50 + day) for day in range(6)]
    late = plant(*readings, tick(5), CRASH, fitted(2, "a"), tick(6, component="a"))
    assert late.last == plant(*readings[:2], fitted(2, "a"), *readings[2:], tick(6, component="a")).last
    assert (late.last["life"], late.last["last_reading"]["time"]) == (1, "2026-01-06T00:00:00Z")


def test_a_part_has_caught_up_before_its_own_tick_in_the_same_fetch():
    assert plant(reading(1, heat=60), fitted(0, "a"), tick(2, component="a")).last["last_reading"]


def test_the_readings_that_are_kept_are_bounded():
    driver = plant([reading(number / 100, heat=number) for number in range(2000)])

    def kept():
        return sum(key.startswith(MACHINE_PREFIX) and value is not None for key, value in driver.stored.items())

    assert kept() == MOST_READINGS
    assert driver.restart().send(tick(20)) and kept() == 401  # four intervals


def test_a_machines_reading_does_not_bring_a_retired_part_back_but_an_undo_gives_it_to_the_part():
    driver = plant(fitted(0, "a"), event(1, "retired"), reading(2, heat=61), tick(3))
    assert (driver.advisories, driver.rejections) == ([], [])
    assert values(driver.send(event(3, "reverted"), tick(4)), "a")[HEAT] == 61


def test_a_part_that_comes_back_after_a_long_time_is_in_its_machine_again():
    driver = plant(fitted(0, "a"), event(1, "retired"), reading(20, heat=61), tick(20), reading(22, heat=62))
    assert values(driver.send(event(21, "installed"), tick(23)), "a")[HEAT] == 62


def test_a_part_that_moves_gets_only_its_new_machines_readings():
    moved = event(2, "installed", machine="M2")
    driver = plant(fitted(0, "a"), reading(1, "M2", heat=1), moved, reading(3, "M2", heat=52), reading(4, heat=99))
    driver.send(shock(0.5, 0, machine="M1"), tick(5))
    assert (driver.last["machine"], values(driver, "a")[HEAT]) == ("M2", 52)


@pytest.mark.parametrize("value", [{"id": 1}, [1], True, None, "", "x" * 300])
def test_a_field_called_machine_that_is_no_id_is_ignored_as_it_always_was(value):
    driver = Driver().send(shock(0, 3, machine=value), tick(1))
    assert (driver.last["damage"], "machine" in driver.last) == (3, False)


def test_a_machine_may_be_a_number():
    assert plant(fitted(0, "a", machine="17"), reading(1, 17, heat=60), tick(2)).last["last_reading"]


def test_only_measures_can_be_sent_for_a_whole_machine():
    [rejection] = plant({"machine": "M1", "event": "failed"}).rejections
    assert "Only `measures`" in rejection.message


def test_a_bad_reading_is_rejected_once_however_many_parts_refuse_it_and_as_it_was_sent():
    cores = Partitions()
    cores.drivers[0].send(*(fitted(0, name) for name in "abcdefgh"))
    cores.settle()
    cores.drivers[0].send(reading(1, heat="hot"))
    cores.settle()
    rejected = [[orjson.loads(one.value) for one in driver.rejections] for driver in cores.drivers]
    assert rejected == [[reading(1, heat="hot")]] * 3


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_partitions_copies_crashes_and_any_order_give_the_advice_of_one_ordered_log(seed, monkeypatch):
    random, names = Random(seed), "abcdef"
    machine_of = {name: f"M{place % 2}" for place, name in enumerate(names)}
    listed = {name: Asset(machine=machine_of[name], type="seal") for name in names}
    options = {"register": Register(listed)} if seed % 3 == 0 else {}
    first = [fitted(0, name, machine=machine_of[name]) for name in names]
    ordered, cores = Driver(TYPES, **options), Partitions(**options)
    for day in range(0, 24, 3):
        facts = [reading(day + hour / 8, f"M{hour % 2}", heat=random.randint(44, 56)) for hour in range(1, 24)]
        facts += [reading(day + random.randint(1, 23) / 8, "M1", alarm=random.choice(["E1", 17])) for _ in range(2)]
        facts += [event(day + random.randint(1, 23) / 8, "replaced", name) for name in random.sample(names, 2)]
        facts = [fact | {"type": "seal"} if "event" in fact else fact for fact in facts]
        facts = sorted(facts + first * (day == 0), key=lambda fact: (fact["time"], "event" in fact))
        wanted = advice(ordered.send(*facts, tick(day + 3)))
        with monkeypatch.context() as patch:
            patch.setattr(sharing, "MOST_AT_ONCE", 4)
            for fact in random.sample(sent := facts + random.sample(facts, 5), len(sent)):
                random.choice(cores.drivers).send(fact, *[CRASH] * (random.random() < 0.05))
            assert cores.tick(day + 3) == wanted
    assert len({one["failure_risk"] for one in wanted.values()}) > 1
    assert not any(driver.rejections for driver in cores.drivers)


def test_a_code_is_counted_each_time_that_it_comes_and_fades():
    alarms = reading(1, alarm="E1"), reading(1, alarm=17), reading(2, alarm="E1"), reading(2, alarm="E9")
    driver = plant(fitted(0, "a"), *alarms, alarms[0], reading(2, **{"alarm=17": 3}), tick(3))
    assert values(driver, "a")[E1:] == pytest.approx([0.5, 1.24], abs=0.005)  # 1/e + 1/e^2, and 3/e + 1/e^2


def test_a_log_that_is_quiet_is_no_fault_and_a_life_without_an_alarm_is_a_life():
    driver = Driver({"seal": measured(MEASURES[2:])}).send(fitted(0, "a"), event(9, "replaced"), tick(50))
    assert (driver.last["life"], driver.last["notes"], values(driver, "a")) == (2, [], [0, 0])


def test_counts_survive_the_merging_of_a_busy_journal():
    alarms = [reading(number / 100, alarm="E1") for number in range(1, 900)]
    undone = plant(fitted(0, "a"), *alarms[:50], event(0.505, "replaced"), *alarms[50:], event(9, "reverted"), tick(9))
    assert values(undone, "a")[E1] == pytest.approx(values(plant(fitted(0, "a"), *alarms, tick(9)), "a")[E1], rel=0.04)


REGISTER = Register(
    parts={
        "a": Asset(machine="M1", type="seal", measures={"make": "b"}),
        "b": Asset(machine="M1", type="tube", threshold_level=20, group="spares", cost_failure=101),
        "c": Asset(machine="M2", type="seal"),
    },
    machines={"M1": Asset(group="line 1"), "M3": Asset(type="seal", group="line 3", measures={"make": "A"})},
)


def test_the_register_gives_machine_group_type_threshold_costs_and_constants():
    driver = plant(reading(1, heat=55), shock(1, 19, "b", machine="M9"), tick(2), register=REGISTER)
    a, b = advice(driver).values()  # c has sent nothing
    assert (a["machine"], a["group"], a["type"], a["notes"], values(driver, "a")[MAKE]) == (
        "M1",
        "line 1",
        "seal",
        [],
        1,
    )
    assert (b["machine"], b["group"], b["type"], b["threshold"]) == ("M1", "spares", "tube", 20)
    assert b["cost_of_waiting"] == pytest.approx(100 * b["failure_risk"], abs=1e-3)
    assert not any(key.startswith(MACHINE_PREFIX) for key in driver.stored)


def test_a_machine_whose_parts_are_not_listed_lends_them_its_row():
    driver = plant(event(0, "installed", "x", machine="M3"), tick(1, group="line 3"), register=REGISTER)
    assert (driver.last["type"], driver.last["notes"], values(driver, "x")[MAKE]) == ("seal", [], 0)


def test_an_id_that_the_register_lacks_gets_a_note():
    assert plant(shock(0, 1, "B", type="tube"), tick(1), register=REGISTER).last["notes"] == [Note.UNLISTED]


def test_an_edited_register_counts_from_the_next_start():
    driver = plant(shock(0, 1, "b", type="tube", group="old"))
    driver.register = REGISTER
    assert driver.restart().send(tick(1, group="spares"), stamp=NOW + DAY).last["machine"] == "M1"
