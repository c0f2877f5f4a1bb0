import pytest

from tests.small_machines import Machine, known

BELT, SEAL, PUMP = known(12, 1.4, 1, 1, 7), known(9, 0.8, 1, 0.5, 6), known(13, 1, 0.8, 2, 14)


@pytest.mark.parametrize(
    ("machine", "alone_at_least"),
    [
        (Machine([known(18, 2, 1, 1, 12)] * 2, setup_cost=4), 1.15),
        (Machine([BELT, SEAL, PUMP], setup_cost=5), 1.15),
        (Machine([known(10, 5, 0.3, 1, 30)] * 3, crew_hours=1), 1.03),
        (Machine([BELT, SEAL, PUMP], setup_cost=4, crew_hours=2), 1.1),
    ],
    ids=["twins", "unlike", "crew", "both"],
)
def test_the_list_costs_little_more_than_the_exact_optimum(machine, alone_at_least):
    listed, least = machine.work_list(), machine.least_cost()
    assert 1 - 1e-4 <= machine.cost_of(listed.are_done) / least <= 1.025
    assert machine.cost_of(listed.are_done_alone) / least > alone_at_least


def test_with_nothing_shared_the_list_is_each_parts_own_advice():
    listed = Machine([BELT, SEAL]).work_list()
    assert listed.are_done.tolist() == listed.are_done_alone.tolist()
    assert 0 < listed.are_done.mean() < 1 and listed.totals()["saving"] == 0
