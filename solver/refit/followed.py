"""The record of a plant that follows advice, where most lives end in a planned replacement at a downtime."""

from solver.arrays import Bools
from solver.downtimes.recorded import Downtimes


class Followed(Downtimes):
    @property
    def outcome_known(self) -> Bools:
        """Also of the wait that ended in the replacement, if the part served most of it.

        That is the riskiest wait of a life. To count it only where the part failed would raise the risk at each refit.
        """
        return super().outcome_known | (self.endings.replaced[self.life] & (self.left >= self.wait / 2))
