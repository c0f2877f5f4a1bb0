"""From a path to its tables. The form is told by the content, never by the name."""

import bz2
import gzip
import lzma
import sys
import tempfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from schemas.columns import Columns
from schemas.errors import WearcastError
from stream_app.history.files import limits
from stream_app.history.files.forms.delimited import delimited_table
from stream_app.history.files.forms.frames import parquet_table
from stream_app.history.files.forms.json_text import is_json, json_table
from stream_app.history.files.forms.text import Text
from stream_app.history.files.forms.workbook import workbook_tables
from stream_app.history.files.raw_table import RawTable

_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_tables(path: Path, columns: Columns, cleanup: ExitStack) -> list[RawTable]:
    """One table, or one for each sheet. They can be read until `cleanup` is closed."""
    name = "standard input" if str(path) == "-" else str(path)
    title = "stdin" if str(path) == "-" else Path(path.name.removesuffix(".gz")).stem
    try:
        path = _expanded(name, _on_disk(name, path, cleanup), cleanup)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise WearcastError(f"Cannot read {name}: {cause}.") from None
    head = _head(path)
    if not head:
        raise WearcastError(f"{name} is empty.")
    if head.startswith(_WORKBOOK):
        return workbook_tables(path, name, title, columns.sheet)
    if head.startswith(b"PAR1"):
        return [parquet_table(path, name, title)]
    text = Text(path, name, columns.encoding)
    table = json_table(text, title) if is_json(text.head) else delimited_table(text, title)
    table.notes += text.notes
    return [table]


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
        if packed and size > limits.ANY_EXPANSION_BYTES:
            growth = size // packed.tell()
            limits.within(name, growth, limits.MOST_EXPANSION, "times its compressed size", "Unpack it yourself.")
        copy.write(block)
    copy.flush()
    return Path(copy.name)
