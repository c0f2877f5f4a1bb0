"""The words for events in maintenance logs."""

import re

from schemas.messages import Kind
from stream_app.history.files.headers import match, plain, plain_words, words_of

_WORDS = {
    Kind.INSTALLED: "installed install installation new fitted mounted commissioned eingebaut einbau neu installiert "
    "installé instalado installato geïnstalleerd",
    Kind.REPLACED: "replaced replace replacement changed change exchanged swapped swap renewed getauscht tausch "
    "ausgetauscht austausch gewechselt wechsel ersetzt remplacé remplacement changé reemplazado reemplazo sustituido "
    "cambio sostituito sostituzione substituído vervangen замена",
    Kind.FAILED: "failed fail failure broken breakdown ausgefallen ausfall defekt bruch panne défaillance fallo falla "
    "avería guasto falha defect отказ",
    Kind.RETIRED: "retired retire decommissioned scrapped stillgelegt ausgemustert retirado",
    Kind.CORRECTED: "corrected repaired repariert réparé reparado riparato",
    Kind.REVERTED: "reverted",
}
_KINDS = {plain(word): kind for kind, words in _WORDS.items() for word in words.split()}
# Only such words may stand beside an event's: "not replaced" and "oil change" are no replacement.
_HARMLESS = {"part", "component", "tool", "preventive", "preventively", "planned", "scheduled", "teil"}
_NO = {"0", "false", "no", "n", "nein", "non"}
_NO_EVENT = _NO | {"", "none", "na", "nan", "null", "ok"}
_NO_EVENT |= {"reading", "measurement", "measured", "inspection", "inspected", "shock", "messung", "mesure"}
_YES = {"1", "10", "true", "yes", "y", "x", "ja", "j", "oui", "si", "wahr"}
_NOT_YET = plain_words(
    "not no cancelled canceled can void rejected deleted open pending planned scheduled requested approved appr wappr "
    "deferred postponed hold waiting progress inprg draft todo recommended recommend should needs due nicht storniert "
    "offen geplant abgelehnt annulé planifié ouvert cancelado pendiente programado annullato"
)
_DONE = plain_words(
    "completed complete comp done closed close finished executed confirmed teco erledigt abgeschlossen fertig terminé "
    "clôturé completado cerrado completato"
)


def event_named(text: str) -> Kind | None:
    kinds = {_KINDS.get(word) for word in words_of(text) if word not in _HARMLESS}
    return kinds.pop() if len(kinds) == 1 else None


def event_in(cell: str, header: str) -> Kind | None:
    """A column may also be named for an event, and say yes or no. Under an unknown name, yes is a failure."""
    is_box = not match(header, "event")
    if plain(cell) in _YES:
        return next((_KINDS[word] for word in words_of(header) if word in _KINDS), Kind.FAILED if is_box else None)
    return event_named(cell)


def says_no_event(cell: str) -> bool:
    return plain(cell) in _NO_EVENT or not cell.strip("0.,")


def event_mentioned(text: str) -> Kind | None:
    """In free text such as "Replaced nozzle". It may be of some other part, so the levels must bear it out."""
    words = words_of(text)
    kinds = {_KINDS[word] for word in words if word in _KINDS} - {Kind.CORRECTED, Kind.REVERTED}
    if not kinds or (_NOT_YET - _HARMLESS).intersection(words):
        return None
    return Kind.FAILED if Kind.FAILED in kinds else Kind.REPLACED if Kind.REPLACED in kinds else min(kinds)


def is_past_tense(word: str) -> bool:
    """Unlike "Replace" and "Replacement", which may only be advice."""
    return bool(re.search(r"(?i)(ed|[^n]t|en|é|[ai][dt]o)\b", word))


def is_order(header: str) -> bool:
    """Over a column of yes and no, "Replace" asks for work where "Replaced" and "Replacement" record it."""
    return not {"replace", "change", "swap"}.isdisjoint(words_of(header))


def is_done(status: str) -> bool | None:
    """What the status of a job says, or None if it is no word that we know."""
    words = set(words_of(status))
    return False if words & _NOT_YET else True if words & _DONE else None


def says_no(cell: str) -> bool:
    return plain(cell) in _NO


def says_yes(cell: str) -> bool:
    return plain(cell) in _YES
