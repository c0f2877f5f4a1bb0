"""A text file in whatever encoding, as blocks of whole lines."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, repeat
from pathlib import Path
from typing import TextIO

from schemas.errors import WearcastError
from stream_app import encodings
from stream_app.history.files import limits

BLOCK_CHARACTERS = 8 << 20
_HEAD_CHARACTERS = 1 << 20
_MOST_LINES_IN_QUOTES = 200


class Text:
    def __init__(self, path: Path, name: str, encoding: str | None) -> None:
        self.path = path
        self.name = name
        self.notes: list[str] = []
        self._encoding = self._find_encoding(encoding)
        with self.opened() as file:
            self.head = file.read(_HEAD_CHARACTERS)
        if len(re.findall(r"[\x00-\x08\x0e-\x19]", self.head[:4096])) > max(8, len(self.head[:4096]) / 25):
            raise self._not_text()
        self.lines = self._count_lines()
        limits.within(name, self.lines, limits.MOST_ROWS, "lines")

    @contextmanager
    def opened(self) -> Iterator[TextIO]:
        try:
            with self.path.open("rb") as file, encodings.as_text(file, self._encoding) as text:
                yield text
        except UnicodeError:
            raise self._not_text() from None

    def blocks(self, *, keep_quotes_whole: bool = False) -> Iterator[tuple[int, str]]:
        """Each block, with the number of its first line. Every block ends with a newline."""
        line = 1
        # The first are small, since a sample of every file is kept until all are read.
        sizes = chain([min(_HEAD_CHARACTERS, BLOCK_CHARACTERS)] * 2, repeat(BLOCK_CHARACTERS))
        with self.opened() as file:
            while block := file.read(next(sizes)):
                block += self._line(file)
                if keep_quotes_whole and block.count('"') % 2:
                    block += self._rest_of_quote(file)
                block = block if block.endswith("\n") else block.rstrip("\x1a") + "\n"
                yield line, block
                line += block.count("\n")

    def _line(self, file: TextIO) -> str:
        line = file.readline(limits.MOST_LINE_BYTES + 1)
        limits.within(f"A line of {self.name}", len(line), limits.MOST_LINE_BYTES, "bytes", "Write a row a line.")
        return line

    def _rest_of_quote(self, file: TextIO) -> str:
        lines = []
        for _ in range(_MOST_LINES_IN_QUOTES):
            lines.append(self._line(file))
            if lines[-1].count('"') % 2:
                break
        return "".join(lines)

    def _find_encoding(self, told: str | None) -> str:
        """Unicode is known by its bytes, so an encoding in `[columns]` does not spoil a file that is Unicode."""
        with self.path.open("rb") as file:
            if marked := encodings.marked_encoding(file.read(4096)):
                return marked
            file.seek(0)
            stretch = encodings.not_utf8(file)
        if stretch is None or told:
            return told if stretch and told else "utf-8"
        if b"\0" in stretch:
            raise self._not_text()
        if encodings.looks_garbled(stretch):
            raise WearcastError(
                f"{self.name} is neither Unicode nor Western text, and nothing in it says what it is. "
                "Pass --encoding (such as cp1251, cp850, gbk or shift_jis), or save it as UTF-8."
            )
        self.notes.append("Read text that is not Unicode as Windows-1252; --encoding changes that.")
        return encodings.legacy_encoding(stretch)

    def _count_lines(self) -> int:
        feeds = returns = 0
        with self.path.open("rb") as file:
            while block := file.read(1 << 20):
                feeds += block.count(b"\n")
                returns += 0 if feeds else block.count(b"\r")
        return feeds or returns

    def _not_text(self) -> WearcastError:
        return WearcastError(
            f"{self.name} is not a workbook, Parquet or readable text. Save it as CSV in UTF-8, or check --encoding."
        )
