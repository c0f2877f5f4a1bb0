"""What policies, plans, forecasts and reviews ask of a model, whatever its kind."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import ClassVar

from numpy.random import Generator

from schemas.choices import PolicyName
from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats, Ints, Numbers
from solver.downtimes.recorded import Downtimes
from solver.policy import Outlook, Policy, PolicyDecision, Ratios, Wear

Futures = Iterator[tuple[Bools, Bools]]  # for each downtime: who is replaced at it, and who fails before the next
Alarm = Callable[[Wear, Floats, Ratios], Floats]  # the limits on damage, given each row's delay


def first_beyond(time: Numbers, horizon: Floats, waits: Floats, *, delayed: bool = False) -> Floats:
    """The first downtime that is so far ahead, from 1. One that is `delayed` is later by what its wait exceeds 1."""
    ahead = waits.cumsum(axis=1) - (1 if delayed else waits)
    return 1.0 + (ahead < (time - horizon)[:, None]).sum(axis=1)


class ModelKind(ABC):
    policies: ClassVar[tuple[PolicyName, ...]]  # those that can go by it, in the order of a report
    follows_damage: ClassVar[bool]  # towards a threshold; else it knows only of recorded failures
    share_of_delay: ClassVar[float] = 1.0  # by how much of a longer wait the age rule comes sooner
    basis: ClassVar[str]  # what it knows of a part, any measures apart

    def __init__(self, part_type: ComponentType) -> None:
        self.part_type = part_type

    def prepare(self) -> None:  # noqa: B027
        """Anything that must not wait for the first tick."""

    @abstractmethod
    def outlook(self, wear: Wear) -> Outlook: ...

    @abstractmethod
    def new_life(self) -> tuple[float, float]:
        """The tenth percentile and the median of a new part's life, in intervals."""

    @abstractmethod
    def due(self, policy: Policy, wear: Wear, median_life: Floats, waits: Floats, ratios: Ratios) -> Floats:
        """The downtime at which the policy will probably replace each part, from 1 for the next.

        `waits` has a column for each downtime to look at, with the intervals from it to the one after.
        """

    @abstractmethod
    def decide_later(
        self, policy: Policy, wear: Wear, median_life: Floats, gap: Floats, ratios: Ratios
    ) -> PolicyDecision:
        """What the policy will probably say once each part has run for `gap` more intervals, and been read.

        `wear.horizon` counts from then.
        """

    @abstractmethod
    def futures(self, policy: Policy, wear: Wear, rows: Ints, ratios: Ratios, rng: Generator) -> Futures:
        """A draw of what becomes of each of these rows, and of the parts that follow it, under the policy."""

    @abstractmethod
    def alarm(self) -> Alarm:
        """The fixed limit."""

    @abstractmethod
    def ages(self) -> Callable[[Ratios], Numbers]:
        """The fixed age."""

    @abstractmethod
    def progress(self, wear: Wear) -> Floats:
        """How far each part has come in its life. Parts that have come equally far have a like future."""

    @property
    @abstractmethod
    def usual_life(self) -> float:
        """In intervals, until failure."""

    @property
    @abstractmethod
    def has_alarm(self) -> bool:
        """Whether there is anything to put a fixed limit on."""

    @abstractmethod
    def until_limit(self, wear: Wear, limit: Floats) -> Numbers:
        """The intervals in which each part would reach this damage at its own pace. Infinite if that is not known."""

    @property
    def caveat(self) -> str:
        """How little its risks rest on, if that is worth saying with each."""
        return ""

    def early_wear(self) -> float:
        """The share of the way to failure that a young part is expected to wear in an interval.

        Only young parts are held against the model. The older that are left are the slower, as the fast have been
        replaced, and what the policy has learnt of a part's own pace would hide a change in the fleet's.
        """
        return 0.0

    @abstractmethod
    def is_young(self, wear: Wear) -> Bools:
        """Whether each part's wear is to be held against `early_wear`."""

    def tuned_on_measures(self, downtimes: Downtimes) -> dict[str, object]:
        """The keys of its fixed rules that are fitted once the measures are known."""
        return {}
