"""Advisories for a history."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.core.output import Output
from stream_app.core.processor import Processor
from stream_app.history.batches import ROWS_AT_ONCE, batches
from stream_app.history.history import History
from stream_app.history.timeline import timeline


def advise(
    history: History, config: Config, now: float, progress: Callable[[float], None] = lambda share: None
) -> Iterator[Output]:
    """What a worker would publish if the history were replayed `now`. A rejection's `offset` is its line, or 0."""
    rows, processor = timeline(history, config.types), Processor(config.types)
    for number, inputs in enumerate(batches(rows, history.on_calendar, now)):
        for _, stop, output in processor.outputs(inputs):
            output.rejections = [replace(one, offset=rows["line"][one.offset] or 0) for one in output.rejections]
            progress((number * ROWS_AT_ONCE + stop) / len(rows))
            yield output


class RejectionCounts:
    """A tally of the rows that the core did not apply, so that none goes unmentioned."""

    def __init__(self, history: History) -> None:
        self._at = history.at
        self._counts: Counter[str] = Counter()
        self._first_lines: dict[str, int] = {}
        self._used = 0

    def add(self, output: Output) -> None:
        self._used += output.readings + len(output.advisories)
        for rejection in output.rejections:
            self._counts[rejection.message] += 1
            self._first_lines.setdefault(rejection.message, rejection.offset)

    def remarks(self) -> list[str]:
        return [
            f"Rejected {count:,} of the rows or ticks{f', first at {self._at(line)}' if line else ''}: {message}"
            for (message, count), line in zip(self._counts.items(), self._first_lines.values(), strict=True)
        ]

    def raise_if_all(self) -> None:
        if self._counts and not self._used:
            raise WearcastError("No row could be used, for the reasons above.")
