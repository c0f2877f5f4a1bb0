"""HTML tables, which many maintenance systems export under the name .xls."""

import re
from contextlib import suppress
from html.parser import HTMLParser

import polars as pl

from schemas.errors import WearcastError
from stream_app.history.files import limits
from stream_app.history.files.forms.grid import cells_table
from stream_app.history.files.forms.text import Text
from stream_app.history.files.raw_table import NoHistoryError, RawTable, key

_MOST_SPAN = 1000  # as in the HTML standard for columns
_AS_CSV = "Save it as CSV."


def is_html(head: str) -> bool:
    return head.lstrip().startswith("<") and bool(re.search(r"(?i)<table[\s>]", head))


def html_tables(text: Text, title: str) -> list[RawTable]:
    limits.within(text.name, text.path.stat().st_size, limits.MOST_HTML_BYTES, "bytes of HTML", _AS_CSV)
    parser, tables = _Tables(text.name), []
    with text.opened() as file:
        parser.feed(file.read())
    for number, cells in enumerate(parser.found, 1):
        height, width = (max((place[axis] for place in cells), default=-1) + 1 for axis in (0, 1))
        limits.within(text.name, height * width, limits.MOST_SHEET_CELLS, "cells", _AS_CSV)
        columns = {
            key(x): [" ".join("".join(cells.get((y, x), ())).split()) for y in range(height)] for x in range(width)
        }
        name = text.name if len(parser.found) == 1 else f'{text.name}, sheet "{number}"'
        with suppress(NoHistoryError):
            tables.append(cells_table(pl.DataFrame(columns), name, title))
    if not tables:
        raise WearcastError(f"{text.name} has no rows of data: no HTML table has columns of numbers or dates.")
    return tables


class _Tables(HTMLParser):
    """Each table as the pieces of text by row and column. A cell that spans rows is given in each of them."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.found: list[dict[tuple[int, int], list[str]]] = []
        self._name, self._cells = name, 0
        self._open: list[tuple[dict, list[int]]] = []  # tables inside tables, each with its row and column so far
        self._text: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.found.append({})
            self._open.append((self.found[-1], [-1, 0]))
        elif tag == "br":
            self._text.append(" ")
        elif self._open and tag == "tr":
            place = self._open[-1][1]
            place[:] = place[0] + 1, 0
        elif self._open and tag in ("td", "th"):
            self._begin_cell(*(_span(dict(attrs).get(name)) for name in ("rowspan", "colspan")))

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._text = []
        if tag == "table" and self._open:
            self._open.pop()

    def handle_data(self, data: str) -> None:
        self._text.append(data)

    def _begin_cell(self, rows: int, columns: int) -> None:
        cells, place = self._open[-1]
        while (max(place[0], 0), place[1]) in cells:
            place[1] += 1
        self._text, self._cells = [], self._cells + rows
        limits.within(self._name, self._cells, limits.MOST_SHEET_CELLS // 4, "cells of HTML", _AS_CSV)
        cells |= {(max(place[0], 0) + below, place[1]): self._text for below in range(rows)}
        place[1] += columns


def _span(text: str | None) -> int:
    return min(max(int(text), 1), _MOST_SPAN) if text and text.isdecimal() and len(text) < 9 else 1
