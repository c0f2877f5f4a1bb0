"""What a table is read from: a file, a database's query or a data frame. `str` gives each one's name in messages."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from schemas.errors import WearcastError
from stream_app.encodings import decode

PASSWORD_VARIABLE = "WEARCAST_DATABASE_PASSWORD"
AS_A_FILE = "Put the query into a .sql file whose first line is `-- database: URL`, and name that file."
_MOST_QUERY_BYTES = 1 << 20
_SQLITE = re.compile(r"sqlite(?:\+pysqlite)?:///([^?]+)(?:\?.*)?")
# Strict, because a looser reading could take a piece of the password for the host, and show it.
_SERVER = re.compile(r"([\w+]+://)(?:[^@/?]*@)?((?:[\w.%-]*|\[[\w:.%]+\])(?::\d+)?(?:/[^@?;]*)?)(?:\?[^@]*)?")
_SETTING = re.compile(r"(?im)^\s*--\s*(database|password_env)\s*:\s*(\S.*?)\s*$")


@dataclass(frozen=True)
class Query:
    """The name holds nothing of the login or of the query's text."""

    name: str
    title: str
    url: str = field(repr=False)
    sql: str = field(repr=False)
    file: Path | None = None  # of a SQLite database
    password_env: str | None = None

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True, eq=False)
class Frame:
    """Of polars or pandas."""

    rows: Any
    name: str = "The data frame"
    title: str = "frame"

    def __str__(self) -> str:
        return self.name


Readable = Path | Query | Frame


def each(given: Readable | Sequence[Readable]) -> Sequence[Readable]:
    return [given] if isinstance(given, Readable) else given


def names_of(given: Readable | Sequence[Readable]) -> str:
    return ", ".join(map(str, each(given)))


def is_url(text: str) -> bool:
    return bool(re.match(r"\s*[A-Za-z][\w+.:-]+://", text))


def file_named(text: str) -> Path:
    """Refuses a URL or a query, which an error about a missing file would repeat."""
    # Unlike Path.exists, this takes a text that is too long for a name.
    if is_url(text) or (re.match(r"(?i)\s*(select|with)\s", text) and not os.path.exists(text)):  # noqa: PTH110
        raise WearcastError(f"A URL or a query stands in the place of a file. {AS_A_FILE}")
    return Path(text)


def query_on(url: str, sql: str, script: Path | None = None, password_env: str | None = None) -> Query:
    """A query from a `script` is named after it, and the path of a SQLite database starts from its folder."""
    if found := _SQLITE.fullmatch(url):
        file = (script.parent if script else Path()) / found[1]
        return Query(str(script or file), (script or file).stem, url, sql, file)
    if url.startswith("sqlite") or not (found := _SERVER.fullmatch(url)):
        raise WearcastError(
            f"{f'{script}: the' if script else 'The'} database's URL cannot be read. Write one like "
            f"postgresql://USER@HOST:5432/NAME or sqlite:///FILE, with the password in {PASSWORD_VARIABLE}. "
            "An @ in a name is written %40."
        )
    name = found[1] + found[2]
    return Query(str(script or name), script.stem if script else Path(name).name, url, sql, None, password_env)


def query_in(script: Path) -> Query:
    try:
        with script.open("rb") as file:
            content = file.read(_MOST_QUERY_BYTES + 1)
        text = decode(content[:_MOST_QUERY_BYTES])
    except OSError as error:
        raise WearcastError(f"Cannot read {script}: {error.strerror}.") from None
    except UnicodeError:
        raise WearcastError(f"{script} is not text that can be read. Save it as UTF-8.") from None
    settings = {key.lower(): value for key, value in reversed(_SETTING.findall(text))}
    if len(content) > _MOST_QUERY_BYTES:
        raise WearcastError(f"{script} is too long for a query. If it is a dump, load it into a database first.")
    if "database" not in settings:
        raise WearcastError(f"{script} names no database. Start it with the line `-- database: URL`.")
    # The settings are not sent, since a server may log its queries. Their lines stay, so that the others keep theirs.
    sql = _SETTING.sub(lambda line: "\n" * line[0].count("\n"), text)
    return query_on(settings["database"], sql, script, settings.get("password_env"))
