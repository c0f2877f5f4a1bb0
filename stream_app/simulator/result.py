"""What a finished simulation reports."""

from dataclasses import dataclass

from stream_app.simulator.bills import Bill, best_fixed_limit, run_to_failure
from stream_app.simulator.fleet import SimulatedFleet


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
        compared = [(name, bill, self._beside_paid(bill)) for name, bill in others.items()]
        return [("Following wearcast", self.paid, ""), *compared]

    def _beside_paid(self, bill: Bill) -> str:
        return f"{bill.cost / self.paid.cost - 1:+.1%}" if self.paid.cost else ""
