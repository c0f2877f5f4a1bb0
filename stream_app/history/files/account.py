"""What was assumed, skipped and doubted in reading a history."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

from schemas.columns import DoubtCode
from schemas.errors import WearcastError
from stream_app.history.files.raw_table import RawTable

MOST_EXAMPLES = 5


class Severity(StrEnum):
    REPAIRED = "repaired"  # only one reading of the input made sense, and that was taken
    WARNING = "warning"
    STOP = "stop"


@dataclass(frozen=True)
class Doubt:
    """A sign that the input does not mean what it seems to. `lines` count as a History's do."""

    code: DoubtCode
    verdict: Severity
    text: str
    remedy: str = ""
    lines: tuple[int, ...] = ()
    components: tuple[str, ...] = ()

    def __str__(self) -> str:
        accept = f" If it is right as it stands, pass --accept {self.code}." * (self.verdict == Severity.STOP)
        return f"{self.text} {self.remedy}".rstrip() + accept


class ColumnUse(NamedTuple):
    table: str
    column: str
    use: str


class Unused(NamedTuple):
    """A row whose reading was not taken as it stood: one that cannot be read, or a bound such as ">50"."""

    line: int
    component: str | None
    time: float | None
    number: float | None
    text: str


class EventList(NamedTuple):
    """A list of events, remembered until all files are read."""

    table: RawTable
    is_assumed: bool  # nothing said what its rows are
    ids: str  # its columns of the component, as a flag names them


@dataclass
class Account:
    """`skipped` counts rows by cause, and `examples` places the first few of each."""

    rows_used: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    examples: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    notes: list[str] = field(default_factory=list)
    columns: list[ColumnUse] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    accepted: Collection[str] = ()  # the codes of doubts that are not to stop anything
    unread: list[Unused] = field(default_factory=list)
    bounds: list[Unused] = field(default_factory=list)
    lists: list[EventList] = field(default_factory=list)  # a row's `listed` is its place here
    doubted_shared: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))  # lines, by code
    _told: set[str] = field(default_factory=set)

    @property
    def rows_skipped(self) -> int:
        return self.skipped.total()

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def doubt(self, doubt: Doubt) -> None:
        is_accepted = doubt.verdict == Severity.STOP and doubt.code in self.accepted
        if (doubt := replace(doubt, verdict=Severity.WARNING) if is_accepted else doubt) not in self.doubts:
            self.doubts.append(doubt)

    @property
    def is_doubted(self) -> bool:
        return any(doubt.verdict != Severity.REPAIRED for doubt in self.doubts)

    def is_stopped_by(self, *codes: DoubtCode) -> bool:
        return any(doubt.verdict == Severity.STOP and doubt.code in codes for doubt in self.doubts)

    def tell(self, say: Callable[[str], None]) -> None:
        """Says the remarks that have not been said yet. Then raises, if a doubt stops the work."""
        for remark in [remark for remark in self.remarks() if remark not in self._told]:
            self._told.add(remark)
            say(remark)
        if stops := [str(doubt) for doubt in self.doubts if doubt.verdict == Severity.STOP]:
            raise WearcastError("\n".join(stops))

    def skip(self, cause: str, count: int, examples: list[str]) -> None:
        self.skipped[cause] += count
        self.examples[cause] = (self.examples[cause] + examples)[:MOST_EXAMPLES]

    def remarks(self) -> list[str]:
        """All that the user should hear, but for the doubts that stop the work."""
        return self.notes + self.skips() + [str(doubt) for doubt in self.doubts if doubt.verdict != Severity.STOP]

    def skips(self) -> list[str]:
        lines = []
        for cause, count in self.skipped.items():
            examples = self.examples[cause]
            lines.append(f"Skipped {counted(count, 'row')} {cause}{':' if examples else '.'}")
            lines += [f"  {example}" for example in examples]
            if 0 < len(examples) < count:
                lines.append(f"  ... and {count - len(examples):,} more")
        return lines


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
