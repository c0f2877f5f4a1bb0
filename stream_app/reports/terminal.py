"""Results go to standard output; progress and warnings go to standard error. Users' text stays text in both."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import orjson
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_stderr = Console(stderr=True, markup=False, highlight=False, emoji=False)


def printable(text: str) -> str:
    """The text with anything that could steer a terminal written as an escape."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def safe_json(text: bytes) -> bytes:
    """The same JSON, with the controls that JSON itself allows written as escapes too."""
    if text.isascii() and b"\x7f" not in text:
        return text
    return _CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", text.decode(errors="replace")).encode()


def say(message: str) -> None:
    _stderr.print(printable(message), soft_wrap=True)


def print_json(result: object) -> None:
    sys.stdout.buffer.write(
        safe_json(orjson.dumps(result, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE))
    )
    sys.stdout.buffer.flush()


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> None:
    table = Table(title=Text(printable(title)) if title else None, title_justify="left", box=None, pad_edge=False)
    for header in headers:
        table.add_column(Text(printable(header)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(str(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


@contextmanager
def progress(label: str, *, while_printing: bool = False) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, moved by calling the given function with the share that is done."""
    hidden = not _stderr.is_terminal or (while_printing and sys.stdout.isatty())  # the two would share lines
    with Progress(console=_stderr, transient=True, disable=hidden, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda share: bar.update(task, completed=share)
