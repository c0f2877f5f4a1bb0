"""Telling how text is encoded, decoding it, and comparing its words."""

import codecs
import io
import re
import unicodedata
from functools import lru_cache
from typing import BinaryIO, TextIO

WESTERN = "cp1252"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_AS_WESTERN = "wearcast-western"


def _stray_byte_as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode(WESTERN, "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(_AS_WESTERN, _stray_byte_as_western)


def marked_encoding(head: bytes) -> str | None:
    """The form of Unicode that a byte-order mark shows, or the zeros in wide text."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if head.count(0) <= len(head) // 4:
        return None
    is_little = head[1::2].count(0) > head[::2].count(0)
    return f"utf-{32 if head.count(0) > 0.6 * len(head) else 16}-{'le' if is_little else 'be'}"


def not_utf8(stream: BinaryIO) -> bytes | None:
    """The first stretch of the stream that UTF-8 cannot explain."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    while block := stream.read(1 << 20):
        try:
            decoder.decode(block)
        except UnicodeDecodeError:
            return block
    return None


def legacy_encoding(stretch: bytes) -> str:
    """UTF-8 where the bytes that break it are strays, as after an edit in another program; else Western."""
    sound = len(re.findall(r"[^\x00-\x7f]", stretch.decode("utf-8", "ignore")))
    return "utf-8" if sound >= stretch.decode("utf-8", "replace").count("\ufffd") else WESTERN


def looks_garbled(stretch: bytes) -> bool:
    """Western text has its accents singly or in pairs. Another script read as Western gives runs, and symbols."""
    runs = [run for run in re.findall(rb"[\x80-\xff]+", stretch) if "\ufffd" in run.decode("utf-8", "replace")]
    texts = [decode(run, WESTERN) for run in runs[:1000]]
    odd = [text for text in texts if len(text) > 2 or (len(text) == 2 and not text.isalpha()) or text < "\xa0"]
    return 2 * len(odd) > len(texts)


def as_text(stream: BinaryIO, encoding: str) -> TextIO:
    """Every kind of line end comes out as a newline."""
    is_lenient = encoding in ("utf-8", "utf-8-sig", WESTERN)
    return io.TextIOWrapper(stream, encoding, _AS_WESTERN if is_lenient else "strict")


def decode(content: bytes, encoding: str | None = None) -> str:
    encoding = encoding or marked_encoding(content[:4096]) or legacy_encoding(content)
    return as_text(io.BytesIO(content), encoding).read()


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Without letter case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))
