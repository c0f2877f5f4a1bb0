from dataclasses import dataclass

import pytest

from schemas.columns import Columns
from schemas.errors import WearcastError
from schemas.messages import Kind
from schemas.times import iso_text
from stream_app.history.files.account import Account
from stream_app.history.files.reading import read_history
from stream_app.history.history import History


@dataclass
class Read:
    history: History
    account: Account

    @property
    def rows(self):
        """(component, time, level), or with the kind's name before the value where it is not a level."""
        return [
            (component, iso_text(time) if self.history.on_calendar else time, *self._content(Kind(kind), value))
            for component, time, kind, value in self.history.rows.select("component", "time", "kind", "value").rows()
        ]

    @property
    def times(self):
        return [row[1] for row in self.rows]

    @property
    def values(self):
        return self.history.rows["value"].to_list()

    @property
    def said(self):
        return "\n".join(self.account.remarks())

    @staticmethod
    def _content(kind, value):
        return (value,) if kind == Kind.LEVEL else (kind.name.lower(), *([] if value is None else [value]))


@pytest.fixture
def read(tmp_path):
    """Reads texts, bytes or paths as a history. Keywords are those of [columns]."""

    def read(*contents, on_calendar=None, **columns):
        paths = []
        for number, content in enumerate(contents, 1):
            paths.append(tmp_path / f"file{number}.csv" if isinstance(content, str | bytes) else content)
            if isinstance(content, str | bytes):
                paths[-1].write_bytes(content.encode() if isinstance(content, str) else content)
        return Read(*read_history(paths, Columns(**columns), on_calendar=on_calendar))

    return read


@pytest.fixture
def refusal(read):
    def refusal(*contents, **options):
        with pytest.raises(WearcastError) as error:
            read(*contents, **options)
        return str(error.value)

    return refusal
