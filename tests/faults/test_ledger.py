"""The judge can fail: real output passes, and each way of doctoring it is caught."""

from contextlib import closing

import pytest

from tests.faults.plant import Plant

DOCTORED = {
    "for 'tick-0' is missing": lambda advisories, rejected: advisories.remove(_first(advisories, "tick-0")),
    "for 'tick-1' is one too many": lambda advisories, rejected: advisories.append(_first(advisories, "tick-1")),
    "for None is missing": lambda advisories, rejected: advisories.remove(_first(advisories, None)),
    "tick-0 saw (0,": lambda advisories, rejected: _first(advisories, "tick-0").update(damage=0),
    "tick-1 saw (9999,": lambda advisories, rejected: _first(advisories, "tick-1").update(damage=9999),
    ", 1), but": lambda advisories, rejected: _first(advisories, "tick-1").update(shocks=1),
    "tick-0 says failed": lambda advisories, rejected: _first(advisories, "tick-0").update(action="failed"),
    "out of order": lambda advisories, rejected: advisories.reverse(),
    "is repeated": lambda advisories, rejected: advisories[0].update(id=advisories[1]["id"]),
    "stranger: ": lambda advisories, rejected: advisories.append(advisories[0] | {"component": "stranger"}),
    "is missing": lambda advisories, rejected: rejected.pop(),
    "is one too many": lambda advisories, rejected: rejected.append(rejected[0]),
}


def _first(advisories, tick):
    return next(advisory for advisory in advisories if advisory["tick"] == tick)


@pytest.fixture(scope="module")
def honest(broker, module_wearcast, tmp_path_factory):
    """librdkafka's keys, Java's and none on one topic, with garbage among them."""
    with closing(Plant(broker, "ledger", module_wearcast, tmp_path_factory.mktemp("ledger"))) as plant:
        plant.start()
        plant.wear()
        plant.answers(plant.tick())
        for _ in range(20):
            plant.wear()
        plant.answers(plant.tick())
        return plant.ledger, plant.output()


def test_any_keys_with_garbage_among_them_give_the_right_totals(honest):
    ledger, output = honest
    assert ledger.faults(*output) == []


@pytest.mark.parametrize("complaint", DOCTORED)
def test_doctored_output_is_caught(honest, complaint):
    ledger, (advisories, rejected) = honest
    advisories, rejected = [dict(advisory) for advisory in advisories], list(rejected)
    DOCTORED[complaint](advisories, rejected)
    assert any(complaint in fault for fault in ledger.faults(advisories, rejected))
