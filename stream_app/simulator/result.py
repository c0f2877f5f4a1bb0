"""What a finished simulation reports."""

from dataclasses import dataclass, replace

from stream_app.simulator.bills import Bill, WholeBill, best_fixed_limit, no_limit, plant_at_limits, run_to_failure
from stream_app.simulator.fleet import SimulatedFleet
from stream_app.simulator.plant import SimulatedPlant
from stream_app.simulator.supply import Supply

_SETUP_SHARES = (0, 0.5, 1)  # that a job is taken to bear, in the search for a plant's best limits


@dataclass(frozen=True)
class SimulationResult:
    components: int
    downtimes: int
    readings: int
    paid: Bill
    best_limit: float
    at_best_limit: Bill
    run_to_failure: Bill

    @classmethod
    def of(cls, fleet: SimulatedFleet) -> "SimulationResult":
        """The simpler rules are given the true damage, whatever the sensors and the network made of it."""
        limit, at_limit = best_fixed_limit(fleet.supply, fleet.downtimes)
        failing = run_to_failure(fleet.supply, fleet.downtimes)
        return cls(len(fleet.groups), fleet.downtimes, fleet.readings, fleet.bill, limit, at_limit, failing)

    def rows(self) -> list[tuple[str, Bill, str]]:
        """Each rule's name, its bill, and how that compares with what was paid."""
        others = {f"Best fixed limit ({self.best_limit:g})": self.at_best_limit, "Run to failure": self.run_to_failure}
        compared = [(name, bill, _beside(bill, self.paid)) for name, bill in others.items()]
        return [("Following wearcast", self.paid, ""), *compared]


@dataclass(frozen=True)
class PlantResult:
    machines: int
    paid: WholeBill
    part_by_part: WholeBill
    at_best_limit: WholeBill
    run_to_failure: WholeBill

    @classmethod
    def of(cls, plant: SimulatedPlant) -> "PlantResult":
        supplies, tariff, downtimes = [fleet.supply for fleet in plant.fleets], plant.tariff, plant.downtimes
        plant.twin.catch_up(downtimes)
        limits = {
            tuple(best_fixed_limit(_dearer(supply, extra), downtimes)[0] for supply in supplies)
            for extra in {share * float(tariff.setup_cost.mean()) for share in _SETUP_SHARES}
        }
        limited = min((plant_at_limits(supplies, own, tariff, downtimes) for own in limits), key=lambda one: one.cost)
        failing = plant_at_limits(supplies, [no_limit(one, downtimes) for one in supplies], tariff, downtimes)
        return cls(int(tariff.machine.max()) + 1, plant.bill, plant.twin.bill, limited, failing)

    def rows(self) -> list[tuple[str, WholeBill, str]]:
        others = {
            "Part by part": self.part_by_part,
            "Best fixed limit": self.at_best_limit,
            "Run to failure": self.run_to_failure,
        }
        compared = [(name, bill, _beside(bill, self.paid)) for name, bill in others.items()]
        return [("Following wearcast", self.paid, ""), *compared]


def _dearer(supply: Supply, extra: float) -> Supply:
    costs = {key: getattr(supply.part_type, key) + extra for key in ("cost_preventive", "cost_failure")}
    return replace(supply, part_type=supply.part_type.model_copy(update=costs))


def _beside(bill: Bill, paid: Bill) -> str:
    return f"{bill.cost / paid.cost - 1:+.1%}" if paid.cost else ""
