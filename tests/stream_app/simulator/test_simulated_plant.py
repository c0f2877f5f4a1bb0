"""A plant of machines against the real core, with no broker between."""

import time

import numpy as np
import orjson
import pytest

from schemas.config import Config
from schemas.register import Asset, Register
from stream_app.simulator.bills import plant_at_limits
from stream_app.simulator.machines import dealt, registered
from stream_app.simulator.result import PlantResult
from stream_app.simulator.scenario import Scenario
from tests.driver import PART, Driver

TYPES = {"seal": PART | {"threshold": 14, "hours": 2}, "belt": PART | {"threshold": 18}}


def plant_of(config, parts=None):
    [plant] = Scenario(20, 30, 1).plants(config, parts or dealt(config, 20, 10), time.time())
    return plant


def run(plant, downtimes=30):
    """Gives each downtime's hours, and whether a part had failed."""
    core, events, seen = Driver(plant.config.types), plant.install(), []
    for _ in range(downtimes):
        sent = [message.value for message in events + plant.wear()]
        core.send(*sent, *(orjson.loads(one.value) | {"placed": True} for one in plant.ticks()), stamp=int(time.time()))
        before = plant.bill
        events = plant.follow([advisory for advisory in core.advisories if advisory["tick"] == plant.tick])
        seen.append((plant.bill.hours - before.hours, plant.bill.failures > before.failures))
    assert core.reasons == []
    return seen


@pytest.mark.slow
def test_the_work_list_opens_fewer_machines_and_pays_less_than_part_by_part():
    plant = plant_of(Config(types=TYPES, work={"setup_cost": 4}))
    run(plant)
    result = PlantResult.of(plant)
    assert result.paid.openings < 0.8 * result.part_by_part.openings
    assert result.paid.cost < 0.9 * result.part_by_part.cost
    for _, bill, _ in result.rows():
        assert bill.cost == bill.replacements + 5 * bill.failures + 4 * bill.openings


@pytest.mark.slow
def test_part_by_part_is_what_lone_fleets_pay_with_the_same_parts():
    plant = plant_of(Config(types=TYPES, work={"setup_cost": 4}))
    plant.twin.catch_up(20)
    for fleet, twin in zip(plant.fleets, plant.twin.fleets, strict=True):
        core, events = Driver(plant.config.types), fleet.install()
        for _ in range(20):
            sent = [message.value for message in events + fleet.wear()]
            core.send(*sent, orjson.loads(fleet.ticks()[0].value) | {"placed": True}, stamp=int(time.time()))
            events = fleet.follow([advisory for advisory in core.advisories if advisory["tick"] == fleet.tick])
        assert twin.bill == fleet.bill
        assert fleet.bill.replacements > 10


@pytest.mark.slow
def test_a_crew_overruns_its_hours_only_for_failures():
    seen = run(plant_of(Config(types=TYPES, work={"setup_cost": 1, "crew_hours": 9})))
    assert max(hours for hours, has_failure in seen if not has_failure) in (8, 9)


def test_a_fixed_limits_bill_is_that_of_a_crew_that_goes_by_it():
    plant = plant_of(Config(types=TYPES, work={"setup_cost": 4}))
    openings = hours = 0
    for _ in range(30):
        plant.wear()
        for fleet in plant.fleets:
            fleet.obey(dict(zip(fleet.groups, np.where(fleet.damage >= 9, "replace", "continue"), strict=True)))
        openings += len({one.machines[name] for one in plant.fleets for name in np.array([*one.groups])[one.jobs]})
        hours += sum(fleet.jobs.sum() * fleet.part_type.hours for fleet in plant.fleets)
    bill = plant_at_limits([fleet.supply for fleet in plant.fleets], [9, 9], plant.tariff, 30)
    assert (bill.openings, bill.hours) == (openings, hours)
    assert bill.cost == plant.bill.cost + 4 * openings


def test_the_register_gives_the_machines_their_parts_groups_and_costs():
    parts = {"A/seal": Asset("A", "seal", hours=5.0), "A/belt": Asset("A", "belt")}
    register = Register(parts, {"A": Asset(group="east", setup_cost=7.0), "B": Asset(group="west")})
    config = Config(types=TYPES, work={"setup_cost": 1, "groups": {"west": {"setup_cost": 3}}}).with_plant(register)
    tariff = plant_of(config, registered(config)).tariff
    assert [*zip(tariff.hours, tariff.setup_cost, strict=True)] == [(5, 7), (2, 3), (1, 7), (1, 3)]
    assert tariff.of(np.arange(4), 0).tolist() == [2, 9, 10]
