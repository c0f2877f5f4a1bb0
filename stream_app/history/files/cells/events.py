"""The words for events in maintenance logs."""

from schemas.messages import Kind
from stream_app.history.files.headers import plain, words_of

_WORDS = {
    Kind.INSTALLED: "installed install installation new fitted mounted commissioned eingebaut einbau neu installiert "
    "installé instalado installato geïnstalleerd",
    Kind.REPLACED: "replaced replace replacement changed change exchanged swapped swap renewed getauscht tausch "
    "ausgetauscht austausch gewechselt wechsel ersetzt remplacé remplacement changé reemplazado reemplazo sustituido "
    "cambio sostituito sostituzione substituído vervangen замена",
    Kind.FAILED: "failed fail failure broken breakdown ausgefallen ausfall defekt bruch panne défaillance fallo falla "
    "avería guasto falha defect отказ",
    Kind.RETIRED: "retired retire decommissioned scrapped stillgelegt ausgemustert retirado",
    Kind.CORRECTED: "corrected",
}
_KINDS = {plain(word): kind for kind, words in _WORDS.items() for word in words.split()}
# Only such words may stand beside an event's: "not replaced" and "oil change" are no replacement.
_HARMLESS = {"part", "component", "tool", "preventive", "preventively", "planned", "scheduled", "teil"}
_NO_EVENT = {"", "0", "false", "no", "n", "nein", "non", "none", "na", "nan", "null", "ok"}
_NO_EVENT |= {"reading", "measurement", "measured", "inspection", "inspected", "shock", "messung", "mesure"}
_YES = {"1", "10", "true", "yes", "y", "x", "ja", "j", "oui", "si", "wahr"}


def event_named(text: str) -> Kind | None:
    kinds = {_KINDS.get(word) for word in words_of(text) if word not in _HARMLESS}
    return kinds.pop() if len(kinds) == 1 else None


def event_in(cell: str, header: str) -> Kind | None:
    """A column may also be named for an event, and say yes or no."""
    if plain(cell) in _YES:
        return next((_KINDS[word] for word in words_of(header) if word in _KINDS), None)
    return event_named(cell)


def says_no_event(cell: str) -> bool:
    return plain(cell) in _NO_EVENT or not cell.strip("0.,")
