"""The flags that need fit only one of a history's files."""

from schemas.columns import Columns
from schemas.errors import WearcastError
from schemas.register import Register
from stream_app.history.files.layout.column import bare_columns, listed, named
from stream_app.history.files.layout.measures import Sought
from stream_app.history.files.layout.recognise import is_in_our_terms
from stream_app.history.files.raw_table import RawTable
from stream_app.history.history import MEASURE


def check_flags_fit(tables: list[RawTable], told: Columns, sought: Sought, register: Register) -> None:
    """Later files may lack a log that a type counts, or ids that the register has."""
    flags: list[tuple[str, tuple[str, ...]]] = []
    flags += [] if sought.counts else [("--count", (log, MEASURE + log)) for log in told.count]
    flags += [("--machine", (told.machine,))] if told.machine and not register else []
    flags += [("--part", told.part)] if told.part and not register.members else []
    if not flags or (all(map(is_in_our_terms, tables)) and (sought.types or not told.count)):
        return
    headers = [bare_columns(list(header)) for header in dict.fromkeys(tuple(table.header) for table in tables)]
    everything = {column.header: column for columns in headers for column in columns}
    for flag, names in flags:
        is_counted = flag == "--count" and any(header.startswith(f"{names[1]}=") for header in everything)
        if not is_counted and not any(named(columns, name) for columns in headers for name in names):
            choices = listed(list(everything.values()), "or")
            raise WearcastError(f'No file has a column "{names[0]}". Give {flag} (or `[columns]`) one of {choices}.')
