"""A layout in the making: the roles given so far, and the columns still free."""

from collections.abc import Callable

from schemas.columns import Columns, DoubtCode
from schemas.errors import WearcastError
from stream_app.history.files.account import Doubt, Severity
from stream_app.history.files.layout.column import Column, columns_of, listed
from stream_app.history.files.layout.layout import Layout, matches
from stream_app.history.files.raw_table import SERIES, STAMP, NoHistoryError, RawTable


class LayoutDraft:
    def __init__(self, table: RawTable, told: Columns, note: Callable[[str], None]) -> None:
        self.table = table
        self.told = told
        self.note = note
        self.all = columns_of(table)
        self.free = [column for column in self.all if not matches(column.header, told.ignore)]
        self.layout = Layout(table)
        self.roles = self.layout.roles

    def doubt(self, code: DoubtCode, verdict: Severity, text: str, remedy: str = "") -> None:
        self.layout.doubts.append(Doubt(code, verdict, f"{self.table.name}: {text}", remedy))

    def take(self, role: str, *columns: Column) -> None:
        self.roles[role] = list(columns)
        self.free = [column for column in self.free if column not in columns]

    def holding(self, *cell_types: str) -> list[Column]:
        return [one for one in self.free if one.cell_type in cell_types and one.header not in (STAMP, SERIES)]

    def called(self, header: str) -> list[Column]:
        return [column for column in self.free if column.header == header]

    def only(self, role: str, candidates: list[Column]) -> Column:
        """The one candidate, or a refusal that names the flag."""
        if len(candidates) == 1:
            return candidates[0]
        flag = "--level or --damage" if role == "level" else f"--{role}"
        work = " If the file lists work and has no readings, give it with --events." * (role == "level")
        if not candidates:
            raise NoHistoryError(
                f"{self.table.name}: no column is clearly the {role}. Give {flag} one of {listed(self.all, 'or')}."
                + work
            )
        also = ", or pass --wide '*' if each is a component" if role == "level" else ""
        raise WearcastError(
            f"{self.table.name}: the {role} could be {listed(candidates, 'or')}. Name it with {flag}{also}.{work}"
        )
