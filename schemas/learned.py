"""The fitted settings of a type that has measures. docs/learning.md explains the model."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from schemas.adaptive import Patience, Weight
from schemas.fields import FIELDS, MOST_MEASURES, MOST_WORDS, Number
from schemas.section import Section

MOST_REGIMES = 16


def _id(text: str) -> str:
    if not FIELDS["type"].allows(text):
        raise ValueError(f"must be {FIELDS['type'].wanted}")
    return text


_Name = Annotated[str, AfterValidator(_id)]
_Intervals = Annotated[float, Field(strict=True, ge=1e-6, le=1e9)]
_Weights = tuple[Weight, ...]


class Measure(Section):
    """A number, or one of `words`."""

    name: _Name
    words: Annotated[tuple[_Name, ...], Field(max_length=MOST_WORDS)] = ()
    usual: Number = 0.0
    by_regime: tuple[Number, ...] = ()  # the usual value in each, or the usual word's place
    range: tuple[Number, Number] | None = None  # a value beyond it counts as its end
    optional: bool = False  # many parts of the history went without it
    is_count: bool = False  # of one code of a log, and named LOG=CODE
    # By these two the core tells a false value, and the simulator makes up true ones.
    scatter: Number = 0.0  # the standard deviation from one reading to the next
    drift: Number = 0.0  # how far from the usual it is just before a failure

    @model_validator(mode="after")
    def _words_have_places(self) -> Self:
        if self.words and not {self.usual, *self.by_regime} <= set(range(len(self.words))):
            raise ValueError("with `words`, `usual` and `by_regime` are places among them, from 0")
        if self.is_count and (self.words or self.by_regime):
            raise ValueError("a measure that `is_count` has neither `words` nor `by_regime`")
        return self


class Condition(Section):
    """That a measure is at least `above`, at most `below`, or `word`."""

    measure: _Name
    above: Number | None = None
    below: Number | None = None
    word: _Name | None = None

    @model_validator(mode="after")
    def _has_one_test(self) -> Self:
        if sum(test is not None for test in (self.above, self.below, self.word)) != 1:
            raise ValueError("needs exactly one of `above`, `below` and `word`")
        return self


class Regime(Condition):
    """Readings start in regime 0. The Nth of these moves those of regime `within` that meet it to regime N."""

    within: Annotated[int, Field(strict=True, ge=0)] = 0


class Learned(Section):
    """`patience` is the one to edit. solver.learned.prediction names the weights' signals."""

    version: Literal[1] = Field(default=1, description="Of the features and the model that the rest belongs to.")
    patience: Patience = 0.0
    memory: _Intervals = Field(description="The shortest span, in intervals, over which a measure is averaged.")
    usual_life: _Intervals = Field(description="Intervals in service for each failure.")
    longest_silence: _Intervals = Field(
        description="In intervals. A longer one is a sensor's fault, and tells nothing."
    )
    risk: _Weights = Field(default=(), description="The log odds of failing within an interval.")
    life: _Weights = Field(default=(), description="The log of the remaining life.")
    life_spread: _Weights = Field(default=(), description="The log of its relative spread.")
    due: _Weights = Field(default=(), description="For `forecast`: the log of the time left if advice is followed.")
    due_spread: _Weights = Field(default=(), description="The log of its relative spread.")
    caught: _Weights = Field(default=(), description="The log odds that the part is then replaced, and has not failed.")
    new: _Weights = Field(default=(), description="The signals of a new part.")
    measures: Annotated[tuple[Measure, ...], Field(min_length=1, max_length=MOST_MEASURES)] = Field(
        description="The trees number these, so calibrate again to add or drop one."
    )
    regimes: Annotated[tuple[Regime, ...], Field(max_length=MOST_REGIMES - 1)] = Field(
        default=(), description="Operating conditions. A measure is judged against what is usual in its regime."
    )
    indices: tuple[tuple[Number, ...], ...] = Field(default=(), description="Weighted sums of the measures.")
    soon: tuple[str, ...] = Field(
        default=(), description="Trees whose sum is the nearness of a failure, seen close up."
    )
    later: tuple[str, ...] = Field(default=(), description="The same over the span of a life.")

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if len(self.names) != len(set(self.names)):
            raise ValueError("two `measures` have the same name")
        for number, regime in enumerate(self.regimes, 1):
            self.check(regime)
            if regime.within >= number:
                raise ValueError("a regime can only lie `within` an earlier one")
        is_whole = all(len(measure.by_regime) in (0, len(self.regimes) + 1) for measure in self.measures)
        if not is_whole or any(len(index) != len(self.measures) for index in self.indices):
            raise ValueError("`measures` are not those that the rest was fitted to; undo the edit, or run calibrate")
        return self

    @property
    def has_counts(self) -> bool:
        return any(measure.is_count for measure in self.measures)

    @property
    def only_counts(self) -> bool:
        """Beside constants. A log of alarms is quiet while all is well, so silence is no fault."""
        return self.has_counts and not any(measure.scatter for measure in self.measures if not measure.is_count)

    @property
    def names(self) -> list[str]:
        return [measure.name for measure in self.measures]

    def check(self, condition: Condition) -> None:
        if condition.measure not in self.names:
            raise ValueError(f'"{condition.measure}" is not among the measures: {", ".join(self.names)}')
        words = self.measures[self.names.index(condition.measure)].words
        if condition.word not in (words or [None]):
            remedy = f"give `word`, one of: {', '.join(words)}" if words else "give `above` or `below`"
            raise ValueError(f'that does not suit "{condition.measure}"; {remedy}')
