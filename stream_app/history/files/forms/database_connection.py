"""Running a query so that it changes nothing, and so that no error repeats its text or the password."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from schemas.errors import WearcastError
from stream_app.history.files.readables import PASSWORD_VARIABLE, Query

if TYPE_CHECKING:
    from sqlalchemy import URL, CursorResult, Engine

_CONNECT_SECONDS = 15
_COMMENTS = re.compile(r"--[^\n]*|/\*.*?\*/", re.DOTALL)
_READS = re.compile(r"(?i)[\s(;]*(select|with|values|table)\b")
# All from the first quote to the last, since a quoted piece may hold quotes; or the rest of the line; or a word.
_PIECES = re.compile(r"""(?<!\w)["'`](.*)["'`]|(?<!\w)["'`](.*)|([\w.]*\w)""")
# A complaint needs these to make sense, and they tell nothing about a query that has them too.
_COMMON = {
    "a", "and", "as", "at", "by", "column", "for", "from", "function", "group", "in", "is", "no", "not", "of", "on",
    "or", "order", "select", "table", "the", "to", "type", "where", "with",
}  # fmt: skip


@contextmanager
def result_of(query: Query) -> Iterator["CursorResult[Any]"]:
    """Nothing is ever committed. SQLite and PostgreSQL are also told to refuse any write."""
    if not _READS.match(_COMMENTS.sub(" ", query.sql)):
        raise WearcastError(f"{query}: the query must be one SELECT, since wearcast only reads.")
    engine = _engine(query)
    from sqlalchemy.exc import SQLAlchemyError

    try:
        connection = engine.connect()
    except (SQLAlchemyError, ValueError, TypeError) as error:
        raise WearcastError(
            f"Cannot connect to {query}: {_without_password(_cause(error), engine.url)}. "
            f"Check the URL, and the password in {query.password_env or PASSWORD_VARIABLE}."
        ) from None
    # Without parameters, a % or a colon in the text means what it does in SQL.
    options: dict[str, Any] = {"stream_results": True, "no_parameters": True}
    options |= {"postgresql_readonly": True} if engine.name == "postgresql" else {}
    try:
        with connection, connection.execution_options(**options).exec_driver_sql(query.sql) as result:
            yield result
    except (SQLAlchemyError, ValueError) as error:
        raise WearcastError(
            f"{query}: the query failed: {_without_query(_cause(error), query.sql)}. "
            "It must be one SELECT that runs in the database's own client."
        ) from None


def _engine(query: Query) -> "Engine":
    is_postgres = re.match(r"postgres(ql)?(\+psycopg)?:", query.url)
    try:
        from sqlalchemy import NullPool, create_engine
        from sqlalchemy.exc import ArgumentError

        try:
            return create_engine(_url(query, bool(is_postgres)), poolclass=NullPool)
        except (ArgumentError, ValueError):
            raise WearcastError(
                f"{query}: SQLAlchemy does not know this kind of database, or an option in its URL. "
                "Write one like postgresql://USER@HOST/NAME or sqlite:///FILE, or install that database's dialect."
            ) from None
    except ImportError as error:
        if is_postgres:
            remedy = "Run `pip install sqlalchemy 'psycopg[binary]'` (wearcast's extra [postgres])."
        elif error.name == "sqlalchemy":
            remedy = "Run `pip install sqlalchemy` (wearcast's extra [sql])."
        else:
            remedy = "Install that driver, or name another in the URL, as in mysql+pymysql://."
        raise WearcastError(f"Reading {query} needs a library that is missing ({error.name}). {remedy}") from None


def _url(query: Query, is_postgres: bool) -> "URL":
    from sqlalchemy import URL, make_url

    if query.file:
        if not query.file.is_file():
            raise WearcastError(f"There is no database {query.file}. A path from the root starts with sqlite:////.")
        return URL.create("sqlite", database=query.file.resolve().as_uri(), query={"mode": "ro", "uri": "true"})
    url, password = make_url(query.url), os.environ.get(query.password_env or PASSWORD_VARIABLE)
    if query.password_env and not password:
        raise WearcastError(f"{query}: the variable that `password_env` names holds nothing. Put the password there.")
    if password and not url.password and "password" not in url.query:
        url = url.set(password=password)
    if is_postgres:
        return url.set("postgresql+psycopg", query={"connect_timeout": str(_CONNECT_SECONDS), **url.query})
    return url


def _cause(error: Exception) -> str:
    """The driver's own first line. The lines after it, and SQLAlchemy's text, quote the query."""
    return " ".join(str(getattr(error, "orig", None) or error).strip().partition("\n")[0].split()).rstrip(".")


def _without_password(cause: str, url: "URL") -> str:
    options = (
        value
        for name, values in url.normalized_query.items()
        if re.search("(?i)pass|pwd|odbc", name)
        for value in values
    )
    for secret in filter(None, [url.password, *options]):
        cause = cause.replace(secret, "***")
    return cause


def _without_query(cause: str, sql: str) -> str:
    """What the database quotes of the query gives way to its place there."""
    places: list[int] = []

    def hidden(found: re.Match[str]) -> str:
        piece, is_word = found[found.lastindex or 0], found[3] is not None
        place = re.search(rf"(?i)(?<!\w){re.escape(piece)}(?!\w)", sql)
        if is_word and (not place or piece.lower() in _COMMON):
            return piece
        places.extend([place.start()] if place else [])
        return "[...]"

    cause = _PIECES.sub(hidden, cause)
    if not places:
        return cause
    lines = sql[: places[0]].split("\n")
    return f"{cause} (see its line {len(lines)}, character {len(lines[-1]) + 1})"
