"""What `inspect` found, on the terminal and as a page."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from schemas.messages import Kind
from stream_app.history.files.account import Doubt, Severity, counted
from stream_app.history.inspection import Inspection
from stream_app.reports.life_sketch import sketch
from stream_app.reports.pages import render
from stream_app.reports.terminal import print_table, printable

MOST_SKETCHES = 2000
_SHOWN_LIVES, _SHOWN_COLUMNS = 20, 60
_VERDICTS = {Severity.STOP: "Stops the work", Severity.WARNING: "Warning", Severity.REPAIRED: "Repaired"}


def print_inspection(found: Inspection) -> None:
    lives, history, account = found.lives(), found.history, found.account
    print(printable(_headline(found, lives)), end="\n\n")
    uses = _uses(found)
    print_table(("Column", "Use", "In"), uses[:_SHOWN_COLUMNS])
    _say_rest(len(uses) - _SHOWN_COLUMNS)
    if measures := _measures(found):
        print_table(("Measure", "Readings", "Values"), measures)
        print()
    rows = (
        (
            name,
            life,
            f"{count:,}",
            history.time_text(start),
            history.time_text(end),
            f"{first:g}",
            f"{last:g}",
            "reached the threshold" * bool(failed),
        )
        for name, life, count, start, end, first, last, failed in lives.head(_SHOWN_LIVES).iter_rows()
    )
    level = "value" if found.drawn and _has_types(found) else found.drawn or "level"
    print_table(("Component", "Life", "Readings", "From", "To", f"First {level}", f"Last {level}", ""), rows)
    _say_rest(len(lives) - _SHOWN_LIVES)
    for note in account.notes + account.skips():
        print(printable(note))
    for label, doubt in _doubts(found):
        print(printable(f"\n{label}: {doubt}"))
    if not account.doubts:
        print("\nNo doubts.")


def page(found: Inspection, paths: Sequence[Path]) -> str:
    lives, doubts = found.lives(), found.account.doubts
    doubted = {name for doubt in doubts for name in doubt.components}
    names = sorted(found.readings["component"].unique(), key=lambda name: (name not in doubted, name))
    shown = found.readings.filter(pl.col("component").is_in(names[:MOST_SKETCHES])).partition_by(
        "component", as_dict=True
    )
    marked = {
        name: [line for doubt in doubts if name in doubt.components or not doubt.components for line in doubt.lines]
        for name in names[:MOST_SKETCHES]
    }
    failed = found.history.rows.filter(pl.col("kind") == Kind.FAILED.value).drop_nulls("time")
    failures = dict(failed.group_by("component").agg("time").iter_rows())
    sketches = {name: sketch(shown[name,], marked[name], failures.get(name, []), found.history) for name in marked}
    return render(
        "inspection.html",
        headline=_headline(found, lives),
        files=[path.name for path in paths],
        uses=_uses(found),
        measures=_measures(found),
        drawn=found.drawn,
        doubts=_doubts(found),
        notes=found.account.notes + found.account.skips(),
        sketches=[(name, name in doubted, one) for name, one in sketches.items()],
        has_failures=bool(failures),
        has_types=_has_types(found),
        not_shown=len(names) - len(marked),
        has_threshold=bool(found.readings["threshold"].count()),
    )


def _has_types(found: Inspection) -> bool:
    """Each is then drawn by a measure of its own, of which `drawn` names only one."""
    return "type" in found.history.rows and found.history.rows["type"].drop_nulls().n_unique() > 1


def _headline(found: Inspection, lives: pl.DataFrame) -> str:
    failures = int((found.history.rows["kind"] == Kind.FAILED.value).sum())
    components, stops = (
        found.readings["component"].n_unique() or found.history.rows["component"].drop_nulls().n_unique(),
        sum(one.verdict == Severity.STOP for one in found.account.doubts),
    )
    return (
        f"{counted(components, 'component')}, {counted(len(lives), 'life', 'lives')}, "
        + f"{counted(failures, 'logged failure')}, " * bool(failures)
        + f"{counted(len(found.readings), 'reading')}; {counted(len(found.account.doubts), 'doubt')}"
        + (f", of which {stops} would stop the other commands." if stops else ".")
    )


def _uses(found: Inspection) -> list[tuple[str, str, str]]:
    """Files with the same column in the same use share a row."""
    files: dict[tuple[str, str], list[str]] = {}
    for one in found.account.columns:
        files.setdefault((one.column, one.use), []).append(one.table)
    return [(*use, names[0] + f" and {len(names) - 1:,} more" * (len(names) > 1)) for use, names in files.items()]


def _measures(found: Inspection) -> list[tuple[str, str, str]]:
    def values(one: dict) -> str:
        return (
            ", ".join(one["words"])
            if "words" in one
            else f"{one['least']:g} to {one['most']:g}, median {one['median']:g}"
        )

    return [(one["measure"], f"{one['readings']:,}", values(one)) for one in found.measures()]


def _doubts(found: Inspection) -> list[tuple[str, Doubt]]:
    return [
        (label, doubt)
        for verdict, label in _VERDICTS.items()
        for doubt in found.account.doubts
        if doubt.verdict == verdict
    ]


def _say_rest(count: int) -> None:
    print(f"... and {count:,} more; --json lists all.\n" if count > 0 else "")
