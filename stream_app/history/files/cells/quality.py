"""Which values of a historian's quality column mean that a reading is good."""

from stream_app.encodings import plain
from stream_app.sources.quality import BAD_WORD, OPC_UA_UNCERTAIN, code_of, is_good_word

_OPC_GOOD = range(128, 256)


def speaks_of_quality(values: list[str]) -> bool:
    """Tells a "Status" of Good and Bad from one of Running and Idle, or of a part that is Good, then Worn."""
    words = [plain(value) for value in values]
    is_known = all(word.startswith("good") or BAD_WORD.match(word) for word in words)
    return is_known and any(word.startswith("good") for word in words)


def good_values(header: str, values: list[str]) -> list[str] | None:
    """None where it cannot be told: historians disagree on whether 0 or 1 is good."""
    name = plain(header)
    if "questionable" in name:
        return [value for value in values if plain(value) in ("false", "0", "no")]
    codes = {value: code_of(value) for value in values}
    if None in codes.values():
        by_words = _by_words(values)
        return values if by_words is None and len(values) == 1 else by_words
    found = {code for code in codes.values() if code is not None}
    if "valid" in name or "gultig" in name:
        good = {1}
    elif any(code >= OPC_UA_UNCERTAIN for code in found):
        good = {code for code in found if code < OPC_UA_UNCERTAIN}
    elif found & {128, 192}:
        good = set(_OPC_GOOD)
    elif max(found, default=0) == 100:
        good = {100}
    elif len(found) <= 1:
        good = found
    else:
        return None
    return [value for value, code in codes.items() if code in good]


def _by_words(values: list[str]) -> list[str] | None:
    """Beside a plain Good, any other word is a fault of some kind."""
    verdicts = {value: is_good_word(value) for value in values}
    good = [value for value, is_good in verdicts.items() if is_good]
    return good if good or None not in verdicts.values() else None
