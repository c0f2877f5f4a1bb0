"""From a file, a query or a frame to its tables. A file's form is told by its content, but for a .sql file's."""

import bz2
import gzip
import lzma
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from schemas.columns import Columns
from schemas.errors import WearcastError
from stream_app.history.files import limits
from stream_app.history.files.forms.database import query_table
from stream_app.history.files.forms.delimited import delimited_table
from stream_app.history.files.forms.frames import frame_table, parquet_table
from stream_app.history.files.forms.html import html_tables, is_html
from stream_app.history.files.forms.json_text import Choice, is_json, json_table
from stream_app.history.files.forms.text import Text
from stream_app.history.files.forms.workbook import workbook_tables
from stream_app.history.files.raw_table import RawTable
from stream_app.history.files.readables import Frame, Query, Readable, query_in

_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_NOT_DATA = re.compile(r"(?i)(^|/)(\.|__MACOSX/|readme|licen[cs]e|thumbs\.db)|\.(pdf|png|jpe?g|docx?|md)$")
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_tables(path: Readable, columns: Columns, cleanup: ExitStack, choose: Choice = list) -> list[list[RawTable]]:
    """The table or sheets of the file, or of each file in it. They can be read until `cleanup` is closed.

    Of the measures in JSON, only those that `choose` keeps get a column.
    """
    if isinstance(path, Frame):
        return [[frame_table(path)]]
    if isinstance(path, Query):
        return [[query_table(path)]]
    if path.suffix.lower() == ".sql":  # by its name, so that no file of data can make us connect to a server
        return [[query_table(query_in(path))]]
    name = "standard input" if str(path) == "-" else str(path)
    title = "stdin" if str(path) == "-" else _title(path.name)
    try:
        path = _expanded(name, _on_disk(name, path, cleanup), cleanup)
        files = list(_members(name, path, cleanup)) if _is_archive(path) else [(name, title, path)]
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged, cut short or has a password ({error})"
        raise WearcastError(f"Cannot read {name}: {cause}.") from None
    if not files:
        raise WearcastError(f"{name} is an archive without a file of data.")
    return [_tables(*file, columns, choose) for file in files]


def _tables(name: str, title: str, path: Path, columns: Columns, choose: Choice) -> list[RawTable]:
    head = _head(path)
    if not head:
        raise WearcastError(f"{name} is empty.")
    if head.startswith(_WORKBOOK):
        return workbook_tables(path, name, title, columns.sheet)
    if head.startswith(b"PAR1"):
        return [parquet_table(path, name, title)]
    if head == b"SQLite f":
        raise WearcastError(f"{name} is a database. Name it as sqlite:///{name}, and give --query.")
    text = Text(path, name, columns.encoding)
    if is_html(text.head):
        return html_tables(text, title)
    ids = [name for name in (columns.component, columns.machine) if name]
    table = json_table(text, title, ids, choose) if is_json(text.head) else delimited_table(text, title)
    table.notes += text.notes
    return [table]


def _title(file_name: str) -> str:
    return Path(file_name.removesuffix(".gz")).stem


def _is_archive(path: Path) -> bool:
    """A workbook is a zip archive too."""
    if not (_head(path).startswith(b"PK") and zipfile.is_zipfile(path)):
        return False
    with zipfile.ZipFile(path) as archive:
        return {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())


def _members(name: str, path: Path, cleanup: ExitStack) -> Iterator[tuple[str, str, Path]]:
    """Each is copied to a file of our own naming, so that no name in the archive ever becomes a path."""
    with zipfile.ZipFile(path) as archive:
        members = [one for one in archive.infolist() if one.file_size and not _NOT_DATA.search(one.filename)]
        limits.within(name, len(members), limits.MOST_MEMBERS, "files", "Pass fewer at once.")
        size = sum(member.file_size for member in members)  # zipfile reads no more than a member declares
        limits.within(f"{name}, expanded,", size, limits.MOST_FILE_BYTES, "bytes")
        _check_growth(f"{name}, expanded,", size, path.stat().st_size)
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="wearcast-")))
        for number, member in enumerate(members):
            with archive.open(member) as stream, (folder / str(number)).open("wb") as copy:
                shutil.copyfileobj(stream, copy)
            yield f"{name}/{member.filename}", _title(member.filename), folder / str(number)


def _check_growth(name: str, size: int, packed: int) -> None:
    if size > limits.ANY_EXPANSION_BYTES:
        limits.within(name, size // packed, limits.MOST_EXPANSION, "times its compressed size", "Unpack it yourself.")


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)


def _on_disk(name: str, path: Path, cleanup: ExitStack) -> Path:
    """A pipe is copied to a file, since telling its form and its conventions takes more than one look."""
    if str(path) == "-":
        return _copied(name, sys.stdin.buffer, cleanup)
    if path.is_file():
        limits.within(name, path.stat().st_size, limits.MOST_FILE_BYTES, "bytes")
        return path
    with path.open("rb") as pipe:
        return _copied(name, pipe, cleanup)


def _expanded(name: str, path: Path, cleanup: ExitStack) -> Path:
    head = _head(path)
    for mark, opener in _COMPRESSED.items():
        if head.startswith(mark):
            with path.open("rb") as packed, opener(packed) as stream:
                return _copied(f"{name}, expanded,", stream, cleanup, packed)
    return path


def _copied(name: str, stream: IO[bytes], cleanup: ExitStack, packed: IO[bytes] | None = None) -> Path:
    copy = cleanup.enter_context(tempfile.NamedTemporaryFile(prefix="wearcast-"))  # noqa: SIM115
    while block := stream.read(1 << 20):
        size = copy.tell() + len(block)
        limits.within(name, size, limits.MOST_FILE_BYTES, "bytes")
        if packed:
            _check_growth(name, size, packed.tell())
        copy.write(block)
    copy.flush()
    return Path(copy.name)
