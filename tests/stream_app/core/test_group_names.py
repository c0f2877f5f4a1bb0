"""Names of groups that nothing refers to any more are forgotten, in memory and in the state topic."""

import pytest

from schemas.register import Asset, Register
from schemas.state import NAME_PREFIX
from stream_app.core.fleet import SPARE_GROUPS
from stream_app.core.processor import Processor
from tests.driver import CRASH, Driver, event, shock, tick


def many_groups(start, count=SPARE_GROUPS + 100):
    """One component goes through them all."""
    return [shock(number / 1000, 0, "restless", group=f"batch-{number}") for number in range(start, start + count)]


def test_successive_groups_of_one_component_take_bounded_room():
    driver = Driver()
    for start in range(0, 40_000, 2000):
        driver.send(many_groups(start, 2000))
    stored = [key for key, value in driver.stored.items() if key.startswith(NAME_PREFIX) and value]
    assert len(stored) == driver.processor.table.groups.count - 1 < 2 * SPARE_GROUPS
    assert driver.send(CRASH, tick(50)).last["group"] == "batch-39999"


@pytest.mark.parametrize("readings", [0, 100])
def test_an_undo_still_finds_the_name_of_the_group_before(readings):
    later = [shock(3 + day, 0) for day in range(readings)]
    driver = Driver().send(many_groups(0), shock(1, 1, group="north"), event(2, "replaced", group="south"), *later)
    driver.send(many_groups(5000)).send(shock(200, 0, "b"), CRASH, event(201, "reverted"), tick(202, group="north"))
    assert [(one["component"], one["group"]) for one in driver.advisories] == [("a", "north")]


def test_a_forgotten_name_is_stored_again_when_it_comes_back_after_a_restart():
    driver = Driver().send(many_groups(0)).send(shock(9, 0, "b"))
    assert driver.stored[NAME_PREFIX + b"batch-7"] is None
    driver.send(CRASH, shock(10, 1, group="batch-7"), event(11, "replaced", group="south"), CRASH)
    assert driver.send(event(12, "reverted"), tick(13, component="a")).last["group"] == "batch-7"


def test_the_register_s_groups_outlast_the_renumbering():
    driver = Driver().send(many_groups(0))
    register = Register(parts={"a": Asset(group="north")})
    driver.processor = Processor(driver.types, register=register, table=driver.processor.table)  # as after `apply`
    driver.processor.finish_restore()
    driver.send(shock(10, 1), tick(11, group="north"))
    assert [(one["component"], one["group"]) for one in driver.advisories] == [("a", "north")]
