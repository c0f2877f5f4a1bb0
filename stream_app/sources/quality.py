"""Whether a quality, as a word or an OPC code, says that a reading is good. Files go by these rules too."""

import re
from typing import Any

from schemas.sources import QualityScheme
from stream_app.encodings import plain
from stream_app.sources.paths import as_text

_GOOD_WORD = re.compile(r"good|ok|valid|gut|gultig|bon|buen|buon|goed|true|yes|wahr|normal|g$")
BAD_WORD = re.compile(
    r"bad|uncertain|doubtful|questionable|invalid|notvalid|nok|notok|error|fault|stale|comm|timeout|schlecht|"
    r"ungultig|unsicher|mauvais|incertain|mal|false|no$|falsch|b$|u$"
)
OPC_UA_UNCERTAIN = 1 << 30  # the top two bits are 00 for good (OPC 10000-4, StatusCode)
OPC_DA_GOOD = 0xC0  # both bits (OPC 10000-8, A.3.2.3)
_BRACKETED_CODE = re.compile(r"\((0x[0-9a-fA-F]{1,8})\)$")  # as Telegraf ends an OPC UA status


def is_good(quality: Any, scheme: QualityScheme | None) -> bool | None:
    """None where it cannot be told. An absent quality is good, since that is how OPC UA says so."""
    if isinstance(quality, dict) and quality.keys() <= {"Code", "Symbol"}:
        quality, scheme = quality.get("Code", quality.get("Symbol")), "opc-ua"
    if quality is None:
        return True
    text = (as_text(quality) or "").strip()
    if bracketed := _BRACKETED_CODE.search(text):
        text, scheme = bracketed[1], "opc-ua"
    if (code := code_of(text)) is None:
        return is_good_word(text[:80])
    if scheme is None:  # 0 is good in OPC UA, and bad in OPC DA
        return None
    return code < OPC_UA_UNCERTAIN if scheme == "opc-ua" else code & OPC_DA_GOOD == OPC_DA_GOOD


def is_good_word(text: str) -> bool | None:
    word = plain(text).lstrip("0123456789")
    return True if _GOOD_WORD.match(word) else False if BAD_WORD.match(word) else None


def code_of(text: str) -> int | None:
    """As 32 bits without a sign."""
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", text):
        return int(text, 16)
    whole = re.fullmatch(r"(-?[0-9]{1,10})([.,]0*)?", text)
    return int(whole[1]) % 2**32 if whole else None
