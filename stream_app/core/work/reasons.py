"""Why each part is in the work list, or waits, as a code and in a planner's words."""

from dataclasses import dataclass
from enum import StrEnum

from stream_app.core.advice.summaries import percent


class JobReason(StrEnum):
    FAILED = "failed"
    DUE = "due"
    OPPORTUNITY = "opportunity"
    NOT_DUE = "not_due"
    SETUP = "setup"  # it waits for its machine to be opened
    HOURS = "hours"
    SPARE = "spare"
    STOP = "stop"  # it waits for another kind of stop
    CAPACITY = "capacity"


@dataclass(frozen=True)
class Job:
    """What the words are made from."""

    component: str
    machine: str  # "" for a lone part
    reason: JobReason
    has_failed: bool
    risk: float
    opened_for: str  # the machine's most pressing job, if that is another
    is_open: bool  # the machine has stopped unplanned
    setup_now: float
    setup_later: float
    only_at: tuple[str, ...]
    is_crowded_later: bool

    def name(self, component: str, whose: str = "the") -> str:
        part = component.removeprefix(f"{self.machine}/") if self.machine else component
        return f"{whose} {part}" if part != component else component

    @property
    def why(self) -> str:
        name, risk = self.name(self.component), f"{percent(self.risk)} risk of failing before the next stop"
        state = (
            "It has failed"
            if self.has_failed
            else f"It has {'an' if risk[0] == '8' else 'a'} {risk}".replace("a under", "under").replace(
                "a over", "over"
            )
        )
        match self.reason:
            case JobReason.FAILED:
                return f"Change {name}: it has failed."
            case JobReason.DUE:
                return f"Change {name}: it is due. {state}."
            case JobReason.OPPORTUNITY:
                return self._opportunity(name)
            case JobReason.SETUP:
                return (
                    f"Leave {name} for now: opening {self.machine or 'it'} at this stop would cost about "
                    f"{_money(self.setup_now)}, which is more than waiting risks. {state}."
                )
            case JobReason.HOURS:
                return f"Leave {name} for now: the crew's hours go to jobs that gain more. {state}."
            case JobReason.SPARE:
                return f"Leave {name} for now: it waits for a spare. {state}."
            case JobReason.STOP:
                return f"Leave {name} for now: it can be planned only at {self._kinds}. {state}."
            case JobReason.CAPACITY:
                return f"Leave {name} for now: it is past the capacity that was asked for. {state}."
        return ""

    @property
    def _kinds(self) -> str:
        return "a stop of the kind " + " or ".join(f'"{kind}"' for kind in self.only_at)

    def _opportunity(self, name: str) -> str:
        back = f"coming back for {name} would cost about {_money(self.setup_later)}"
        if self.only_at:
            return f"Change {name} now: it can be planned only at {self._kinds}, and may not last until the next."
        if self.setup_later and (self.opened_for or self.is_open):
            cause = "anyway" if self.is_open else f"for {self.name(self.opened_for, 'its')}"
            return f"Change {name} too: {self.machine} is open {cause}, and {back}."
        if self.setup_later > self.setup_now:
            return f"Change {name} now: opening {self.machine or 'it'} costs less at this stop, and {back}."
        if self.is_crowded_later:
            return f"Change {name} now: the crew has the hours, and may not have them when it is due."
        if self.setup_later:
            return f"Change {name} now: with the set-up, a failure would cost more than the life that is left is worth."
        return f"Change {name} now: the stops that follow suit it less well."


def _money(amount: float) -> str:
    return f"{float(f'{amount:.2g}'):,g}" if amount < 1e5 else f"{float(f'{amount:.2g}'):,.0f}"
