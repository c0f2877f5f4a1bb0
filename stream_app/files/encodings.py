"""Telling how text is encoded."""

import codecs
import io
import re
from typing import BinaryIO

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
WESTERN = "cp1252"


def unicode_encoding(stream: BinaryIO) -> str | None:
    """Which form of Unicode the whole stream is in, or None for a legacy code page, which nothing marks."""
    stream.seek(0)
    head = stream.read(4096)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) // 8:
        width = 32 if b"\0\0\0" in head[:8] else 16
        return (
            f"utf-{width}-{'le' if head[width // 8 - 1 :: width // 8].count(0) > head[::2].count(0) / width else 'be'}"
        )
    stream.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while block := stream.read(1 << 20):
            decoder.decode(block)
    except UnicodeDecodeError:
        return None
    return "utf-8"


def decode(content: bytes) -> str:
    """A small file's text, with plain line ends."""
    return re.sub(r"\r+\n?", "\n", content.decode(unicode_encoding(io.BytesIO(content)) or WESTERN))
