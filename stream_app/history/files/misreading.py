"""Signs, in rows that were read without fault, that they do not mean what was assumed."""

from collections.abc import Callable

import polars as pl

from schemas.errors import WearcastError
from schemas.messages import Kind
from stream_app.history.files.account import Account, Doubt, Severity
from stream_app.history.files.headers import OTHER_QUANTITIES, Match, match, words_of
from stream_app.history.files.layout.layout import Layout
from stream_app.history.files.layout.roles_of_files import Survey
from stream_app.history.files.layout.tag_pattern import COMPONENT, MACHINE
from stream_app.history.history import History, measure_columns

_ROWS_JUDGED = 100_000
_FEWEST_STEPS = 20
_SENTINELS = [-9999.0, -99999.0, -999.0, -999.25, -999.9, -9999.9, -32768.0, 32767.0, 65535.0, 9999.0, 99999.0]


def check_values(layout: Layout, rows: pl.DataFrame, note: Callable[[str], None]) -> None:
    value = pl.col("value")
    readings = rows.head(_ROWS_JUDGED).filter(pl.col("kind") <= Kind.LEVEL).sort("time", maintain_order=True)
    step = value.diff().over("component")
    steps, falls, roughness = readings.select(
        steps=(step != 0).sum(),
        falls=(step < 0).sum(),
        # About 2 for values that have nothing to do with the one before, and near 0 for a level.
        roughness=(step**2).sum() / ((value - value.mean().over("component")) ** 2).sum(),
    ).row(0)
    if steps >= _FEWEST_STEPS and layout.is_guessed and 0.3 < falls / steps < 0.7 and roughness > 1.2:
        if layout.wide:
            raise WearcastError(
                f"{layout.table.name}: read as a column per component, the levels jump up and down. "
                "Name the columns with --component and --level, or pass --wide '*' if that is right."
            )
        column = layout.roles["level"][0]
        raise WearcastError(
            f"{layout.table.name}: {column} jumps up and down, unlike a level of wear. If each value is one shock, "
            f"pass --damage {column.flag_value}; if it is a noisy level, --level {column.flag_value}."
        )
    if steps >= _FEWEST_STEPS and not falls and (readings["kind"] == Kind.DAMAGE).all():
        column = layout.roles["damage"][0]
        note(
            f"{column} never falls, but was read as single shocks. If it is a total, pass --level {column.flag_value}."
        )
    if layout.is_guessed:
        _check_ids_are_not_quantities(layout, readings["component"].unique(maintain_order=True)[:2000].to_list())
    _note_sentinels(rows["value"], note)


def _check_ids_are_not_quantities(layout: Layout, ids: list[str]) -> None:
    """A historian's tags may be N1.Wear and N1.Temperature."""
    others = [name for name in ids if OTHER_QUANTITIES.intersection(words_of(name))]
    of_wear = [name for name in ids if match(name, "level") >= Match.PARTLY and name not in others]
    if others and of_wear:
        flag = "--wide " if layout.wide else f"--where {layout.roles['component'][0].flag_value}="
        raise WearcastError(
            f'{layout.table.name} holds several quantities, such as "{of_wear[0]}" and "{others[0]}". '
            f"Choose the wear with {flag}PATTERN, where * stands for any text."
        )


def _note_sentinels(values: pl.Series, note: Callable[[str], None]) -> None:
    is_suspect = values.is_in(_SENTINELS)
    if is_suspect.any():
        usual = values.filter(~is_suspect).abs().quantile(0.99) or 0
        for suspect in values.filter(is_suspect).unique().sort():
            if abs(suspect) > 5 * usual:
                note(f"{suspect:g} may stand for no reading. If so, pass --missing={suspect:g}.")


def doubt_roles(history: History, survey: Survey, account: Account) -> None:
    """Ids that stand inside other names, and lists whose parts were taken for whole machines."""
    rows, register = history.rows, history.register
    is_reading, is_event = pl.col("kind") <= Kind.MEASURES, pl.col("kind").is_between(Kind.INSTALLED, Kind.RETIRED)
    events = rows.filter(is_event)
    if any(rows.schema[name] == pl.Categorical for name in measure_columns(rows)):
        for advice in survey.logs(only_crowded=True):
            account.note(advice)
    if events.is_empty() and not register and not account.is_stopped_by("machine"):
        return
    owners = [name for name in ("component", "machine") if name in rows]
    read = {name for column in owners for name in rows.select(pl.col(column).filter(is_reading).unique()).to_series()}
    machines = {*register.members, *register.machines, *(events["machine"].drop_nulls() if "machine" in rows else ())}
    components = {*register.parts, *events["component"].unique()}
    if read.isdisjoint(machines | components) or account.is_stopped_by("machine", "register"):
        hole = MACHINE if machines else COMPONENT
        if proposal := survey.tag((machines or components) - read, hole):
            account.doubt(
                Doubt("tag", Severity.STOP, "The readings have other ids than the events or the register.", proposal)
            )
    if "machine" not in rows or account.is_stopped_by("machine"):
        used = {(one.table, one.column) for one in account.columns if one.use not in ("left out", "measure", "part")}
        for advice in survey.parts(used):
            verdict = Severity.STOP if survey.has_parts_at_once else Severity.WARNING
            account.doubt(Doubt("machine", verdict, advice, "If they are not, --ignore those columns."))


def note_similar_ids(rows: pl.DataFrame, note: Callable[[str], None]) -> None:
    ids = rows["component"].unique(maintain_order=True).drop_nulls().cast(pl.String)
    alike = ids.str.normalize("NFKC").str.to_lowercase().str.strip_chars().str.replace(r"^0+(\d+)$", "$1")
    if (is_twin := alike.is_duplicated()).any():
        one, other, *_ = ids.filter(alike == alike.filter(is_twin)[0])
        note(f'Read "{one}" and "{other}" as two components, since ids must match exactly.')


def check_sheets_agree(name: str, sheets: list[tuple[Layout, pl.DataFrame]]) -> None:
    """Sheets may continue one another, by period or by component. They may not hold different things."""
    levels = pl.concat(
        rows.filter(pl.col("kind") <= Kind.LEVEL).select("component", "time", sheet=pl.lit(number))
        for number, (_, rows) in enumerate(sheets)
    )
    spans = levels.group_by("component", "sheet").agg(start=pl.col("time").min(), end=pl.col("time").max())
    overlaps = spans.sort("start").select((pl.col("start") < pl.col("end").shift().over("component")).any()).item()
    values = [layout.roles.get("level") or layout.roles.get("damage") for layout, _ in sheets]
    if overlaps or len({columns[0].header.casefold() for columns in values if columns}) > 1:
        titles = ", ".join(f'"{layout.table.title}"' for layout, _ in sheets)
        raise WearcastError(
            f"{name}: the sheets {titles} overlap in time or measure different things. "
            "Choose one with --sheet NAME, or pass --sheet '*' to read all."
        )
