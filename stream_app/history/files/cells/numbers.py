"""Numbers with either decimal mark, with thousands marked, or with a unit after them."""

from collections.abc import Callable, Iterable

import polars as pl

from schemas.errors import WearcastError
from stream_app.history.files.raw_table import LINE, RawTable

UNITS = r"(?:[μµunmck]?m|in|inch|mils?|%|°[CF]?|[mk]?(?:g|A|V|N|W|Ah|Pa|Hz|Ω)|m?bar|psi|ppm|dB|mm/s|h|hrs?|cycles)"
_WITH_POINT = r"^[+-]?((\d+|[1-9]\d{0,2}([, '’]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?|\.\d+)([eE][+-]?\d+)?$"  # noqa: RUF001
_WITH_COMMA = r"^[+-]?((\d+|[1-9]\d{0,2}([. '’]\d{3})+)(,\d*)?|,\d+)([eE][+-]?\d+)?$"  # noqa: RUF001
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
LOOSE_NUMBER = rf"^[+\-\u2212]?(\d+([.,'\u2019]\d+| \d{{3}})*[.,]?|[.,]\d+)([eE][+-]?\d+)?\s*{UNITS}?$"


class Numbers:
    """Reads one table's numbers. `survey` gives all its numeric cells, and is called only if 1,234 turns up."""

    def __init__(
        self,
        table: RawTable,
        told: str | None,
        survey: Callable[[], Iterable[pl.DataFrame]],
        note: Callable[[str], None],
    ) -> None:
        self._table = table
        self._mark = told
        self._survey = survey
        self._note = note
        self._units: dict[str, str] = {}

    def read(self, cells: pl.Series) -> pl.Series:
        """Null where a cell is no number."""
        numbers = cells.cast(pl.Float64, strict=False)
        hard = numbers.is_null() & cells.is_not_null()
        if self._table.separator and self._mark != "point":
            either = cells.str.contains(_EITHER).fill_null(False)
            if either.any() and self._settled_mark() == "comma":
                hard |= either
        if not hard.any():
            return numbers
        return numbers.scatter(hard.arg_true(), self._read_hard(cells.filter(hard)))

    def _read_hard(self, cells: pl.Series) -> pl.Series:
        cells = self._without_unit(_tidied(cells))
        text = pl.col(cells.name)
        with_point = pl.when(text.str.contains(_WITH_POINT)).then(text.str.replace_all(r"[, '\u2019]", ""))
        with_comma = pl.when(text.str.contains(_WITH_COMMA)).then(
            text.str.replace_all(r"[. '\u2019]", "").str.replace(",", ".", literal=True)
        )
        comma_first = cells.str.contains(_EITHER).any() and self._settled_mark() == "comma"
        readings = (with_comma, with_point) if comma_first else (with_point, with_comma)
        return cells.to_frame().select(pl.coalesce(readings).cast(pl.Float64, strict=False)).to_series()

    def _without_unit(self, cells: pl.Series) -> pl.Series:
        """Only a column's first unit is taken off, so that 0.2 mm and 200 µm are never mixed."""
        if cells.name not in self._units:
            units = cells.str.extract(rf"\d\s*({UNITS})$").drop_nulls()
            if units.is_empty():
                return cells
            self._units[cells.name] = min(units.mode())
        return cells.str.strip_suffix(self._units[cells.name]).str.strip_chars()

    def _settled_mark(self) -> str:
        self._mark = self._mark or self._mark_shown()
        return self._mark

    def _mark_shown(self) -> str:
        doubt: tuple[int, str] | None = None
        for chunk in self._survey():
            cells = _tidied(chunk["cell"]).str.replace(rf"\s*{UNITS}$", "")
            point, comma = cells.str.contains(_WITH_POINT), cells.str.contains(_WITH_COMMA)
            if not self._table.separator:
                point &= cells.str.contains(",")  # a true number's point says nothing of what was typed as text
            points, commas = int((point & ~comma).sum()), int((comma & ~point).sum())
            if max(points, commas) > 9 * min(points, commas):
                return "point" if points > commas else "comma"
            unclear = cells.str.contains(_EITHER) & (cells.str.contains(",") | bool(self._table.separator))
            doubt = doubt or next(chunk.filter(unclear).select(LINE, "cell").iter_rows(), None)
        if doubt is None:
            return "point"
        line, cell = doubt
        mark = "comma" if "," in cell else "point"
        # A semicolon is the separator of those who write a decimal comma.
        if (mark == "comma") == (self._table.separator == ";"):
            if self._table.separator != ",":
                self._note(f'Took the {mark} in "{cell}" for a decimal mark; --decimal changes that.')
            return mark
        raise WearcastError(
            f'{self._table.at(line)}: the {mark} in "{cell}" could mark decimals or thousands, and no other number '
            "settles it. Pass --decimal point or --decimal comma."
        )


def _tidied(cells: pl.Series) -> pl.Series:
    return cells.str.normalize("NFKC").str.strip_chars().str.replace("\u2212", "-", literal=True)
