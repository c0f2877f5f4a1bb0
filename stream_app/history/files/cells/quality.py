"""Which values of a historian's quality column mean that a reading is good."""

import re

from stream_app.history.files.headers import plain

_GOOD = re.compile(r"good|ok|valid|gut|gultig|bon|buen|buon|goed|true|yes|wahr|normal|g$")
_BAD = re.compile(
    r"bad|uncertain|doubtful|questionable|invalid|notvalid|nok|notok|error|fault|stale|comm|timeout|schlecht|"
    r"ungultig|unsicher|mauvais|incertain|mal|false|no$|falsch|b$|u$"
)
_OPC_GOOD = range(128, 256)
_OPC_UA_UNCERTAIN = 1 << 30


def speaks_of_quality(values: list[str]) -> bool:
    """Tells a "Status" of Good and Bad from one of Running and Idle, or of a part that is Good, then Worn."""
    words = [plain(value) for value in values]
    is_known = all(word.startswith("good") or _BAD.match(word) for word in words)
    return is_known and any(word.startswith("good") for word in words)


def good_values(header: str, values: list[str]) -> list[str] | None:
    """None where it cannot be told: historians disagree on whether 0 or 1 is good."""
    name = plain(header)
    if "questionable" in name:
        return [value for value in values if plain(value) in ("false", "0", "no")]
    codes = {value: _code(value) for value in values}
    if None in codes.values():
        by_words = _by_words(values)
        return values if by_words is None and len(values) == 1 else by_words
    found = {code for code in codes.values() if code is not None}
    if "valid" in name or "gultig" in name:
        good = {1}
    elif any(code >= _OPC_UA_UNCERTAIN for code in found):
        good = {code for code in found if code < _OPC_UA_UNCERTAIN}
    elif found & {128, 192}:
        good = set(_OPC_GOOD)
    elif max(found, default=0) == 100:
        good = {100}
    elif len(found) <= 1:
        good = found
    else:
        return None
    return [value for value, code in codes.items() if code in good]


def _code(value: str) -> int | None:
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", value):
        return int(value, 16)
    whole = re.fullmatch(r"(-?[0-9]{1,10})([.,]0*)?", value)
    return int(whole[1]) % 2**32 if whole else None


def _by_words(values: list[str]) -> list[str] | None:
    """Beside a plain Good, any other word is a fault of some kind."""
    words = {value: plain(value).lstrip("0123456789") for value in values}
    good = [value for value, word in words.items() if _GOOD.match(word)]
    return good if good or all(_BAD.match(word) for word in words.values()) else None
