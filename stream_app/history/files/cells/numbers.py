"""Numbers with either decimal mark, with thousands marked, or with a unit after them; and hours with minutes."""

import re
from collections.abc import Callable, Iterable

import polars as pl

from schemas.errors import WearcastError
from stream_app.history.files.raw_table import LINE, RawTable

UNITS = r"(?:[μµunmck]?m|in|inch|mils?|%|°[CF]?|[mk]?(?:g|A|V|N|W|Ah|Pa|Hz|Ω)|m?bar|psi|ppm|dB|mm/s|h|hrs?|cycles)"
_WITH_POINT = r"^[+-]?((\d+|[1-9]\d{0,2}([, '’]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?|\.\d+)([eE][+-]?\d+)?$"  # noqa: RUF001
_WITH_COMMA = r"^[+-]?((\d+|[1-9]\d{0,2}([. '’]\d{3})+)(,\d*)?|,\d+)([eE][+-]?\d+)?$"  # noqa: RUF001
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
LOOSE_NUMBER = rf"^[+\-\u2212]?(\d+([.,'\u2019]\d+| \d{{3}})*[.,]?|[.,]\d+)([eE][+-]?\d+)?\s*{UNITS}?$"


HOURS = (
    r"^(?:1900-(?<date>\d\d-\d\d)[ T]|1899-12-3[01][ T])?"
    r"(?<hours>\d{1,7}):(?<minutes>[0-5]\d)(?::(?<seconds>[0-5]\d))?$"
)
_PREFIXES = {"n": 1e-9, "μ": 1e-6, "µ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "": 1.0, "k": 1e3}
_METRES = {"in": 0.0254, "inch": 0.0254, "mil": 2.54e-5, "mils": 2.54e-5}


def hours_of(cells: pl.Series) -> pl.Series:
    """Of 230:10, which a spreadsheet keeps as that long after the last day of 1899."""
    parts = cells.str.extract_groups(HOURS).struct.unnest()
    hours, minutes, seconds = (pl.col(name).cast(pl.Float64) for name in ("hours", "minutes", "seconds"))
    day = ("1900-" + pl.col("date")).str.to_date("%Y-%m-%d", strict=False).dt.ordinal_day().cast(pl.Float64)
    days = (day + (day > 59)).fill_null(0)  # spreadsheets count a 29 February 1900
    return parts.select(24 * days + hours + minutes / 60 + seconds.fill_null(0) / 3600).to_series()


def _factor(unit: str, usual: str) -> float | None:
    def measured(text: str) -> tuple[str, float]:
        parts = re.fullmatch(r"([nμµumck]?)(m|g|A|V|N|W|Ah|Pa|Hz|Ω|bar)", text)
        return (parts[2], _PREFIXES[parts[1]]) if parts else ("m", _METRES[text]) if text in _METRES else (text, 1.0)

    (quantity, size), (usual_quantity, usual_size) = measured(unit), measured(usual)
    return size / usual_size if quantity == usual_quantity else None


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
        cells, factors = self._without_unit(_tidied(cells))
        text = pl.col(cells.name)
        with_point = pl.when(text.str.contains(_WITH_POINT)).then(text.str.replace_all(r"[, '\u2019]", ""))
        with_comma = pl.when(text.str.contains(_WITH_COMMA)).then(
            text.str.replace_all(r"[. '\u2019]", "").str.replace(",", ".", literal=True)
        )
        comma_first = cells.str.contains(_EITHER).any() and self._settled_mark() == "comma"
        readings = (with_comma, with_point) if comma_first else (with_point, with_comma)
        numbers = cells.to_frame().select(pl.coalesce(readings).cast(pl.Float64, strict=False)).to_series()
        if cells.name in ("time", "next", "meter") and numbers.has_nulls():
            numbers = numbers.fill_null(hours_of(cells))
        return (
            numbers
            if factors is None
            else (numbers * factors).round_sig_figs(15).zip_with(factors.ne_missing(1), numbers)
        )

    def _without_unit(self, cells: pl.Series) -> tuple[pl.Series, pl.Series | None]:
        """Also the factor that takes each cell to the column's commonest unit: null for another kind of unit."""
        units = cells.str.extract(rf"\d\s*({UNITS})$")
        if not units.count():
            return cells, None
        usual = self._units.setdefault(cells.name, min(units.drop_nulls().mode()))
        factors = {unit: factor for unit in units.drop_nulls().unique() if (factor := _factor(unit, usual))}
        for unit in sorted(factors.keys() - {usual}):
            self._note(f"Converted {unit} to {usual}, the commonest unit of the {cells.name}.")
        bare = cells.str.replace(rf"(\d)\s*{UNITS}$", "$1")
        return bare, units.fill_null(usual).replace_strict(
            factors | {usual: 1.0}, default=None, return_dtype=pl.Float64
        )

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
