"""What was assumed and skipped in reading a history."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

MOST_EXAMPLES = 5


@dataclass
class Account:
    """`skipped` counts rows by cause, and `examples` places the first few of each."""

    rows_used: int = 0
    skipped: Counter[str] = field(default_factory=Counter)
    examples: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    notes: list[str] = field(default_factory=list)

    @property
    def rows_skipped(self) -> int:
        return self.skipped.total()

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def skip(self, cause: str, count: int, examples: list[str]) -> None:
        self.skipped[cause] += count
        self.examples[cause] = (self.examples[cause] + examples)[:MOST_EXAMPLES]

    def remarks(self) -> list[str]:
        """Everything that the user should hear, as lines."""
        return self.notes + self.skips()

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
