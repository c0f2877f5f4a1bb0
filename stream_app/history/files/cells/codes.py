"""A plant's own codes for events, as `--event-code` explains them."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from unicodedata import normalize

from schemas.messages import Kind


class Codes:
    """In any letter case. The empty code is a blank cell, and `*` stands for any text."""

    def __init__(self, told: Iterable[str]) -> None:
        pairs = (text.rpartition("=")[::2] for text in told)
        self._events = {_spelt(code): Kind.__members__.get(event.strip().upper()) for code, event in pairs}

    def __bool__(self) -> bool:
        return bool(self._events)

    def __contains__(self, cell: str) -> bool:
        return self._code_of(cell) is not None

    def get(self, cell: str) -> Kind | None:
        return None if (code := self._code_of(cell)) is None else self._events[code]

    def found_among(self, cells: Iterable[str]) -> list[str]:
        """The codes that show a column to be theirs, which a blank and a bare `*` cannot."""
        return [code for code in dict.fromkeys(map(self._code_of, cells)) if code and code != "*"]

    def _code_of(self, cell: str) -> str | None:
        if (cell := _spelt(cell)) in self._events:
            return cell
        patterns = [code for code in self._events if "*" in code and fnmatchcase(cell, code)]
        return max(patterns, key=len, default=None)


def _spelt(code: str) -> str:
    """A spreadsheet may write 1 as 1.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", normalize("NFC", code.strip())).casefold()
