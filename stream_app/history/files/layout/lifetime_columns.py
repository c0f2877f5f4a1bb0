"""The columns of a table of lifetimes, and what its words for the end of a life mean."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from schemas.columns import Columns
from schemas.errors import WearcastError
from schemas.messages import Kind
from stream_app.history.files.cells.codes import Codes
from stream_app.history.files.cells.events import event_named, says_no, says_yes
from stream_app.history.files.headers import Match, plain, plain_words, words_of
from stream_app.history.files.layout.column import Column, columns_of, listed, named
from stream_app.history.files.layout.layout import Layout, matches
from stream_app.history.files.raw_table import NoHistoryError, RawTable

_SPELLINGS = {
    "y": "years year yrs yr y jahre jahren ans años anni",
    "mo": "months month mo monate monaten mois meses mesi",
    "w": "weeks week w wochen",
    "d": "days day d tage tagen jours días giorni",
    "h": "hours hour hrs hr h stunden betriebsstunden heures horas ore",
    "min": "minutes minute mins min minuten",
    "s": "seconds sec s sekunden",
}
UNITS = {plain(word): unit for unit, words in _SPELLINGS.items() for word in words.split()}
_AGE = plain_words("age life lifetime lifespan duration ttf exit end stop alter lebensdauer standzeit durée edad età")
_ENTRY = plain_words("entry entered start begin began truncation truncated trunc onset eintritt beginn entrée entrada")
_COUNT = plain_words("count counts quantity qty frequency freq anzahl")
_FAILED = plain_words(
    "event events failed failure failures fail fails observed dead death died broken ausgefallen ausfall"
)
_SURVIVED = plain_words("censored suspended suspension running alive survived working service zensiert censuré")
_EITHER = plain_words("status state outcome result censor censoring cens zustand")  # 1 may be either under these
_IS_FAILURE = _FAILED | {"f"}
_IS_SURVIVAL = _SURVIVED | plain_words(
    "s c r right rightcensored ok operating active inservice unfailed notfailed removed"
)


@dataclass
class LifetimeLayout(Layout):
    @property
    def units(self) -> set[str]:
        """Those that the headers of its ages name. One letter is a unit only after a name, or in brackets."""
        headers = [column.header for role in ("age", "entry") for column in self.roles.get(role, ())]
        words = [words_of(re.sub(r"[()\[\]{}]", " ", header)) for header in headers]
        return {UNITS[word] for own in words for word in own if word in UNITS and (len(own) > 1 or len(word) > 1)}


def lifetime_layout(table: RawTable, told: Columns, entry: str | None, say: Callable[[str], None]) -> LifetimeLayout:
    layout, columns = LifetimeLayout(table), columns_of(table)
    free = [one for one in columns if not matches(one.header, told.ignore) and not one.is_aside]

    def called(name: str, flag: str) -> Column:
        if not (column := named(columns, name)):
            raise NoHistoryError(f'{table.name} has no column "{name}". Give {flag} one of {listed(columns, "or")}.')
        return column

    def take(role: str, found: list[Column], what: str, flag: str) -> None:
        if role not in layout.roles and (found := [one for one in found if one in free]):
            if len(found) > 1:
                raise WearcastError(f"{table.name}: {listed(found, 'or')} could be {what}. Name it with {flag}.")
            layout.roles[role] = [free.pop(free.index(found[0]))]

    def having(words: frozenset[str]) -> list[Column]:
        return [one for one in free if words.intersection(words_of(one.header)) and one.cell_type != "date"]

    for condition in told.where:
        name, _, pattern = condition.partition("=")
        layout.conditions.setdefault(called(name.strip(), "--where"), []).append(pattern.strip())
    flags = {"age": "--time", "event": "--event", "entry": "--entry", "type": "--type-column"}
    for (role, flag), given in zip(flags.items(), (told.time, told.event, entry, told.type), strict=True):
        if given:
            layout.roles[role] = [called(given, flag)]
    free = [one for one in free if [one] not in layout.roles.values() and one not in layout.conditions]

    telling = [one for one in free if _could_tell(one, told)]
    for found in ([one for one in telling if one in having(_FAILED | _SURVIVED | _EITHER)], telling):
        take("event", found, "whether the part failed", "--event")
    take("event", [one for one in having(_FAILED | _SURVIVED | _EITHER) if _is_coded(one)], "the outcome", "--event")
    take("entry", having(_ENTRY), "the age at which watching began", "--entry")
    take("count", having(_COUNT), "the number of such lives", "--ignore for the other")
    take("type", [one for one in free if plain(one.header) == "type"], "the type", "--type-column")
    numbers = [one for one in free if one.cell_type == "number" or one.cells.str.contains(r"^\d[\d., ]*\p{L}+$").all()]
    timed = [one for one in numbers if one in having(_AGE | set(UNITS)) or one.match("time") or one.match("usage")]
    unnamed = [one for one in numbers if not (one.counts_rows or one.match("component") >= Match.WHOLLY)]
    take("age", timed or unnamed, "the age", "--time")
    if "age" not in layout.roles:
        raise NoHistoryError(
            f"{table.name} has no column of ages. Name it with --time; a list of dates goes with --events instead."
        )
    _check_the_rest(layout, [one for one in free if one.cell_type != "empty"], say)
    return layout


def _check_the_rest(layout: Layout, rest: list[Column], say: Callable[[str], None]) -> None:
    table, words = layout.table, {"event": "whether it failed", "entry": "the age at which watching began"}
    if "event" not in layout.roles and (doubtful := [one for one in rest if not one.match("component")]):
        raise WearcastError(
            f"{table.name}: no column says which lives ended in a failure. Name it with --event. If all did, pass "
            f"--ignore for {listed(doubtful)}."
        )
    uses = ", ".join(f"{column} as {words.get(role, f'the {role}')}" for role, [column] in layout.roles.items())
    say(f"Read {uses}{', and every life as a failure' * ('event' not in layout.roles)}.")
    if rest:
        say(f"Left out {listed(rest)}.")


def _is_coded(column: Column) -> bool:
    return column.cell_type == "text" or (column.is_whole and len(column.distinct) <= 4 and column.repeats)


def _could_tell(column: Column, told: Columns) -> bool:
    """By its cells. Under a header that we do not know, ones and zeros could be anything."""
    return bool(column.distinct) and None not in has_failed(column.distinct, column.header, told).values()


def has_failed(cells: list[str], header: str, told: Columns) -> dict[str, bool | None]:
    """What each of a column's different cells says, or None where that is not known."""
    words, codes = set(words_of(header)), Codes(told.event_code)
    is_named = words & _FAILED or words == {"status"} or plain(told.event or "") == plain(header) != ""
    yes = False if words & _SURVIVED else None if words & {"censor", "censoring", "cens"} or not is_named else True
    yes = not yes if yes is not None and words & {"not", "non", "no"} else yes

    def meaning(cell: str) -> bool | None:
        if cell in codes:
            return codes.get(cell) == Kind.FAILED
        word = plain(re.sub(r"^([01])[.,]0+$", r"\1", cell))
        if re.search(r"\d", word) and not re.fullmatch(r"[01]([.,]0+)?", cell):
            return None
        if says_yes(word) or says_no(word) or word in ("falsch", "t"):
            return None if yes is None else (says_yes(word) or word == "t") == yes
        if word == "f" and "t" in map(plain, cells):
            return None if yes is None else not yes
        if word in _IS_FAILURE or word in _IS_SURVIVAL:
            return word in _IS_FAILURE
        return None if (event := event_named(cell)) is None else event == Kind.FAILED

    found = {cell: meaning(cell) for cell in cells}
    # A blank is the other answer, where only one is ever written.
    if found.get("", True) is None and len(written := {found[cell] for cell in cells if cell} - {None}) == 1:
        found[""] = not written.pop()
    return found
