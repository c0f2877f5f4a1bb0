"""Excel and OpenDocument workbooks."""

import re
import zipfile
import zlib
from fnmatch import fnmatchcase
from pathlib import Path

import fastexcel
import polars as pl

from schemas.errors import WearcastError
from stream_app.history.files import limits
from stream_app.history.files.forms.grid import HEAD_ROWS, Grid
from stream_app.history.files.raw_table import FAULT, LINE, NoHistoryError, RawTable, key

_AS_CSV = "Save it as CSV."


def workbook_tables(path: Path, name: str, title: str, pattern: str | None) -> list[RawTable]:
    """The visible sheets that hold numbers, or those whose names match the pattern."""
    try:
        if zipfile.is_zipfile(path):
            _check_size(path, name)
        book = fastexcel.read_excel(path.read_bytes())
        wanted = [sheet for sheet in book.sheet_names if not pattern or _matches(sheet, pattern)]
        if not wanted:
            raise WearcastError(f'{name} has no sheet "{pattern}". Give --sheet one of: {", ".join(book.sheet_names)}.')
        sheets = {sheet: _cells(book, sheet, even_hidden=bool(pattern)) for sheet in wanted}
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise WearcastError(
            f"{name} cannot be opened as a workbook: it is damaged, has a password, or is a zip archive. "
            "Unpack it, or save it again as xlsx or CSV."
        ) from None
    tables = []
    for sheet, cells in sheets.items():
        try:
            if len(book.sheet_names) == 1:
                tables.append(_table(cells, name, title))
            else:
                tables.append(_table(cells, f'{name}, sheet "{sheet}"', sheet))
        except NoHistoryError:
            continue
    if not tables:
        raise WearcastError(f"{name} has no rows of data: no sheet has columns of numbers or dates.")
    return tables


def _matches(sheet: str, pattern: str) -> bool:
    return sheet == pattern or fnmatchcase(sheet.casefold(), pattern.casefold())


def _check_size(path: Path, name: str) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell could take all memory."""
    with zipfile.ZipFile(path) as archive:
        expanded = sum(part.file_size for part in archive.infolist())
        limits.within(f"{name}, expanded,", expanded, limits.MOST_WORKBOOK_BYTES, "bytes", _AS_CSV)
        for part in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
                content = archive.read(part)
                letters = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*>', content))
                if letters:
                    width = max(map(_column_number, letters))
                    height = max(map(int, re.findall(rb' r="[A-Z]+(\d{1,9})"[^>/]*>', content)), default=0)
                    limits.within(f"A sheet of {name}", width * height, limits.MOST_SHEET_CELLS, "cells", _AS_CSV)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _cells(book: fastexcel.ExcelReader, name: str, *, even_hidden: bool) -> pl.DataFrame:
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if sheet.visible != "visible" and not even_hidden:
        return pl.DataFrame()
    texts = sheet.to_polars()
    numbers = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    return pl.DataFrame(
        _unrounded(text, number).alias(key(position))
        for position, (text, number) in enumerate(zip(texts, numbers, strict=True))
    )


def _unrounded(text: pl.Series, number: pl.Series) -> pl.Series:
    """As text, a number comes rounded to nine decimals."""
    was_rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
    return number.round_sig_figs(15).cast(pl.String).zip_with(was_rounded, text)


def _table(cells: pl.DataFrame, name: str, title: str) -> RawTable:
    head = [(line, [cell or "" for cell in row]) for line, row in enumerate(cells.head(HEAD_ROWS).iter_rows(), 1)]
    grid = Grid(name, head, is_delimited=False)
    rows = cells.with_row_index(LINE, 1).with_columns(pl.lit(None, pl.String).alias(FAULT))
    return RawTable(name, title, grid.header, lambda: grid.body([rows]), cells.height, place="row")
