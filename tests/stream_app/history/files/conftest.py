import pytest

from schemas.columns import Columns
from schemas.messages import Kind
from stream_app.history.files.layout.measures import Sought
from stream_app.history.files.reading import read_history
from stream_app.history.history import MEASURE


class Plant:
    def __init__(self, history, account):
        self.history, self.account = history, account
        self.said = "\n".join([*account.remarks(), *map(str, account.doubts)])
        self.doubts = [(doubt.code, doubt.verdict) for doubt in account.doubts]

    def of(self, component):
        """Its rows, as the time with the event's name, the level, or the measures."""

        def content(row):
            measures = {name.removeprefix(MEASURE): row[name] for name in row if name.startswith(MEASURE)}
            measures = {name: value for name, value in measures.items() if value is not None}
            return row["value"] if row["value"] is not None else measures or Kind(row["kind"]).name.lower()

        return [(row["time"], content(row)) for row in self.history.rows.filter(component=component).to_dicts()]

    def each(self, column):
        return dict(self.history.rows.select("component", column).rows())


@pytest.fixture
def plant(tmp_path, monkeypatch):
    """Reads `files`, by name, as `calibrate` does without a threshold. Other keywords are those of [columns]."""
    monkeypatch.chdir(tmp_path)

    def plant(files, sought=None, **columns):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        paths = {name: (tmp_path / name).relative_to(tmp_path) for name in files}
        options = {name: [paths.pop(name)] for name in ("failures", "replacements") if name in paths}
        options |= {"assets": paths.pop("assets")} if "assets" in paths else {}
        sought = sought or Sought(without_level=True, every=True)
        return Plant(*read_history([*paths.values()], Columns(**columns), sought=sought, **options))

    return plant
