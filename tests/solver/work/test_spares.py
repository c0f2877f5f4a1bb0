import numpy as np
import pytest
from scipy.stats import binom, nbinom

from solver.work.spares import SpareDemand, orders
from tests import simulated_plant


@pytest.mark.parametrize("law", [binom(40, 0.3), binom(3, 0.9), nbinom(5, 0.2)])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_the_quantile_of_a_demand_is_that_of_its_law(law, level):
    demand = SpareDemand(np.ones(1), np.array([law.mean()]), np.array([law.var()]))
    assert demand.quantile(level).tolist() == [law.ppf(level)]


def test_an_order_is_for_the_first_stop_that_it_can_reach_and_counts_what_is_on_its_way():
    needed, supply, can_arrive = np.array([3, 5, 6, 9]), np.array([2, 2, 7, 4]), np.array([False, True, True, True])
    assert orders(needed, supply, can_arrive).tolist() == [0, 3, 0, 2]


@pytest.mark.slow
def test_a_plant_that_follows_its_orders_is_served_as_asked_and_holds_less_than_by_a_fixed_level():
    record = simulated_plant.run(machines=30, months=120, service_level=0.9)
    assert record.faults == []
    for name, part_type in simulated_plant.TYPES.items():
        outs = record.are_out[name].mean()
        assert outs < 0.17
        fixed = simulated_plant.held_under_a_fixed_level(record.wanted[name], part_type.lead_time, outs)
        assert record.held[name].mean() < fixed
    assert np.mean([*record.are_out.values()]) > 0.02
