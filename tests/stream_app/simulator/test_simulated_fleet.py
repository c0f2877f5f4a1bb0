"""The simulator against the real core, with no broker between."""

import time
import tomllib

import numpy as np
import orjson
import pytest

import wearcast
from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from schemas.times import iso_seconds
from stream_app.simulator.bills import best_fixed_limit, cheapest_limit, run_to_failure
from stream_app.simulator.network import Faults
from stream_app.simulator.result import SimulationResult
from stream_app.simulator.scenario import Scenario
from stream_app.simulator.sensors import Signal
from tests.driver import Driver
from tests.measured_fleets import history

FAMILIES = {
    "geometric": {"a": 6, "b": 6},
    "poisson": {"a": 12, "b": 8},
    "binomial": {"a": 5, "b": 9, "size": 4},
    "negative_binomial": {"a": 8, "b": 12, "size": 2},
    "gamma": {"a": 8, "b": 12, "size": 2},
}


def type_of(family="geometric", **keys):
    usual = {"threshold": 12, "interval": "1d", "cost_failure": 5, "arrivals": {"shape": 6, "rate": 4}}
    return ComponentType(**usual | keys, damage={"family": family, **FAMILIES[family]})


def fleet_of(part_type=None, components=30, downtimes=25, seed=1, **wishes):
    return Scenario(components, downtimes, seed, **wishes).fleet("part", part_type or type_of(), time.time())


def obey_the_core(fleet, downtimes=25):
    """The advisories at ticks, each beside the true damage, and the rejections' reasons."""
    core, answers = Driver({"part": fleet.part_type}), []
    events = fleet.install()
    for _ in range(downtimes):
        messages = contents(events + fleet.wear()) + [tick | {"placed": True} for tick in contents(fleet.ticks())]
        core.send(*messages, stamp=int(time.time()))
        at_tick = {advisory["component"]: advisory for advisory in core.advisories if advisory["tick"] == fleet.tick}
        answers += [(at_tick[name], damage) for name, damage in zip(fleet.groups, fleet.damage.tolist(), strict=True)]
        events = fleet.obey({name: advisory["action"] for name, advisory in at_tick.items()})
    return answers, core.reasons


def obey_a_limit(fleet, limit, downtimes=25):
    for _ in range(downtimes):
        fleet.wear()
        worn = dict(zip(fleet.groups, fleet.damage >= limit, strict=True))
        fleet.obey({name: "replace" if worn[name] else "continue" for name in worn})
    return fleet.bill


def contents(messages):
    return [orjson.loads(message.value) for message in messages]


@pytest.mark.slow
@pytest.mark.parametrize(
    "part_type",
    [
        *map(type_of, FAMILIES),
        type_of(interval=168),
        type_of(clock="meter"),
        type_of(threshold=1.2, resolution=0.1),
        type_of(signal="intermittent", new_level=100, threshold=88),
        type_of(signal="intermittent", new_level="first"),
    ],
    ids=[*FAMILIES, "plain times", "meter", "tenths", "falling level", "first level"],
)
def test_the_core_sees_the_true_damage_and_age_of_every_part(part_type):
    fleet = fleet_of(part_type)
    answers, reasons = obey_the_core(fleet)
    assert reasons == []
    assert [advisory["damage"] for advisory, _ in answers] == pytest.approx([damage for _, damage in answers], abs=1e-5)
    assert [one["action"] == "failed" for one, _ in answers] == [
        true >= part_type.failure_damage for _, true in answers
    ]
    ages = [advisory["age"] for advisory, _ in answers if advisory["action"] != "failed"]
    if part_type.clock == "calendar":
        assert ages == pytest.approx(np.round(ages), abs=0.002)
    assert 0 < fleet.bill.cost < run_to_failure(fleet.supply, 25).cost


def test_repeated_readings_change_nothing():
    plain, repeating = fleet_of(), fleet_of(faults=Faults(repeated=0.5))
    for fleet in (plain, repeating):
        obey_the_core(fleet)
    assert repeating.bill == plain.bill


def test_a_fleet_with_noisy_sensors_and_a_bad_network_still_beats_running_to_failure():
    fleet = fleet_of(type_of(noise=1), faults=Faults(lost=0.1, repeated=0.1, late=0.1))
    _, reasons = obey_the_core(fleet)
    assert not reasons  # a late reading goes to its own life
    assert fleet.bill.cost < 0.7 * run_to_failure(fleet.supply, 25).cost


@pytest.mark.parametrize("family", ["geometric", "gamma"])
@pytest.mark.parametrize("limit", [1, 7, 12])
def test_a_fixed_limits_bill_is_what_a_fleet_that_obeys_it_pays(family, limit):
    fleet = fleet_of(type_of(family))
    assert cheapest_limit(fleet.supply, 25, np.array([limit])) == (limit, obey_a_limit(fleet, limit))


@pytest.mark.parametrize("seed", range(3))
def test_no_fixed_limit_beats_the_best(seed):
    costs = {limit: obey_a_limit(fleet_of(seed=seed), limit).cost for limit in range(1, 13)}
    limit, bill = best_fixed_limit(fleet_of(seed=seed).supply, 25)
    assert bill.cost == costs[limit] == min(costs.values())


def test_a_seed_gives_the_same_wear_under_new_ids():
    first, second, other = (contents(fleet_of(seed=seed).wear()) for seed in (1, 1, 2))
    assert [reading["damage"] for reading in first] == [reading["damage"] for reading in second]
    assert [reading["damage"] for reading in first] != [reading["damage"] for reading in other]
    assert not {reading["component"] for reading in first} & {reading["component"] for reading in second}


def test_calendar_time_ends_by_now():
    fleet = fleet_of()
    obey_a_limit(fleet, 7)
    assert time.time() - 3600 < iso_seconds(contents(fleet.ticks())[0]["time"]) <= time.time()


def test_an_imperfect_signal_errs_by_about_its_noise():
    part_type = type_of(threshold=400)
    fleets = [fleet_of(part_type, 200, signal=Signal.IMPERFECT, noise=noise) for noise in (1e-3, 2)]
    for fleet in fleets:
        obey_a_limit(fleet, 400)
    true, seen = (np.array([reading["level"] for reading in contents(fleet.wear())]) for fleet in fleets)
    assert np.std(seen - true) == pytest.approx(2, rel=0.15)


def test_each_fault_meets_its_share_of_the_readings():
    def first_interval(**shares):
        return fleet_of(components=2000, faults=Faults(**shares)).wear()

    count = len(first_interval())
    assert len(first_interval(lost=0.3)) / count == pytest.approx(0.7, abs=0.03)
    assert len(first_interval(late=0.3)) / count == pytest.approx(0.7, abs=0.03)
    assert len(first_interval(repeated=0.3)) / count == pytest.approx(1.3, abs=0.03)
    assert sum(reading.key is None for reading in first_interval(unkeyed=0.3)) / count == pytest.approx(0.3, abs=0.03)


def test_late_readings_come_after_the_downtime():
    fleet = fleet_of(faults=Faults(late=1))
    assert fleet.wear() == []
    sent = fleet.readings
    assert len(fleet.wear()) == sent > 0


@pytest.mark.parametrize(
    ("wishes", "remedy"),
    [
        ({"signal": Signal.IMPERFECT}, "needs --noise"),
        ({"signal": Signal.PERFECT, "noise": 1}, "has no --noise"),
        ({"downtimes": 100_000}, "Lower --downtimes"),
        ({"part_type": type_of(arrivals={"shape": 1e9, "rate": 1})}, "fewer --components"),
    ],
)
def test_a_simulation_that_cannot_run_is_refused(wishes, remedy):
    with pytest.raises(WearcastError, match=remedy):
        fleet_of(**wishes)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_type_without_a_threshold_gets_measures_that_warn_of_its_failures():
    model = wearcast.fit(history(), interval=7, cost_failure=8)
    part_type = ComponentType.model_validate(tomllib.loads(model.toml)["types"]["part"])
    fleet, core = fleet_of(part_type, downtimes=60), Driver({"part": part_type})
    events = fleet.install()
    for _ in range(60):
        readings = fleet.wear()
        ticks = [orjson.loads(tick.value) | {"placed": True} for tick in fleet.ticks()]
        core.send(*(message.value for message in [*events, *readings]), *ticks)
        events = fleet.obey({one["component"]: one["action"] for one in core.advisories[-30:]})
    assert set(orjson.loads(readings[0].value)["measures"]) == set(part_type.learned.names) and core.reasons == []
    assert fleet.bill.cost < 0.4 * run_to_failure(fleet.supply, 60).cost


@pytest.mark.parametrize("keys", [{}, {"clock": "meter"}, {"threshold": 12}])
def test_a_type_with_only_a_life_is_simulated_and_its_advice_pays(keys):
    part_type = ComponentType(life={"mean": "12d", "shape": 4}, interval="1d", cost_failure=8, **keys)
    fleet = fleet_of(part_type)
    _, reasons = obey_the_core(fleet)
    result = SimulationResult.of(fleet)
    assert not reasons and result.paid.cost < 0.8 * result.run_to_failure.cost
    assert result.at_best_limit.cost < 0.8 * result.run_to_failure.cost
