"""Excel and OpenDocument workbooks."""

import re
import zipfile
import zlib
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from xml.etree import ElementTree

import fastexcel
import numpy as np
import polars as pl

from schemas.errors import WearcastError
from stream_app.history.files import limits
from stream_app.history.files.forms.grid import cells_table
from stream_app.history.files.raw_table import NoHistoryError, RawTable, key

_LINKS = "xl/_rels/workbook.xml.rels"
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
        merged, sheets = _merged_down(path), {sheet: _cells(book, sheet, even_hidden=bool(pattern)) for sheet in wanted}
        sheets = {sheet: _filled_down(cells, merged.get(sheet, [])) for sheet, cells in sheets.items()}
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise WearcastError(
            f"{name} cannot be opened as a workbook: it is damaged or has a password. Save it again as xlsx or CSV."
        ) from None
    tables = []
    for sheet, cells in sheets.items():
        try:
            if len(book.sheet_names) == 1:
                tables.append(cells_table(cells, name, title))
            else:
                tables.append(cells_table(cells, f'{name}, sheet "{sheet}"', sheet))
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


def _merged_down(path: Path) -> dict[str, list[tuple[int, int, int]]]:
    """By sheet, each cell that is merged down over several rows: its column among those in use, top and bottom."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive, suppress(KeyError, ElementTree.ParseError):  # not all are xlsx
        targets = {one.get("Id"): one.get("Target") for one in ElementTree.parse(archive.open(_LINKS)).iter()}
        merged = {}
        for sheet in ElementTree.parse(archive.open("xl/workbook.xml")).findall(".//{*}sheet"):
            target = next(targets[link] for name, link in sheet.items() if name.endswith("}id")) or ""
            content = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
            if ranges := re.findall(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"', content):
                first = min(map(_column_number, set(re.findall(rb' r="([A-Z]{1,3})\d+"[^>/]*>', content))), default=1)
                merged[sheet.get("name", "")] = [
                    (_column_number(x) - first, int(y) - 1, int(z) - 1) for x, y, z in ranges
                ]
        return merged
    return {}


def _filled_down(cells: pl.DataFrame, merged: list[tuple[int, int, int]]) -> pl.DataFrame:
    """Only the top cell of a merged range holds its value."""
    sources: dict[int, np.ndarray] = {}
    for column, top, bottom in merged:
        if 0 <= column < cells.width and 0 <= top < bottom:
            sources.setdefault(column, np.arange(cells.height))[top : bottom + 1] = top
    return cells.with_columns(cells[key(column)].gather(rows) for column, rows in sources.items())
