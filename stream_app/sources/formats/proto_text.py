"""A `.proto` text that a registry has accepted, as one that protoc accepts. Confluent's parser is the laxer."""

import re
from collections.abc import Iterator

from google.protobuf.descriptor_pb2 import DescriptorProto

_TOKEN = re.compile(r""""(?:\\.|[^"\\])*+"|'(?:\\.|[^'\\])*+'|//[^\n]*|/\*.*?\*/|\w+|\S""", re.DOTALL)
_DEPTH = {"{": 1, "[": 1, "}": -1, "]": -1}
# protoc does not let a text say `map_entry`, so an option that means nothing to us carries it through.
_MAP_ENTRY_MARK = "no_standard_descriptor_accessor"

Tokens = list[re.Match[str]]


def for_protoc(text: str) -> str:
    """Without custom options, which never change the bytes, and need not be declared to a registry."""
    tokens = [token for token in _TOKEN.finditer(text) if not token[0].startswith(("//", "/*"))]
    letters = list(text)
    for first, last in _custom_options(tokens):
        for at in range(tokens[first].start(), tokens[last].end()):
            letters[at] = letters[at] if letters[at].isspace() else " "  # so that complaints name the right place
    return re.sub(r"\b(option\s+)map_entry\b", rf"\1{_MAP_ENTRY_MARK}", "".join(letters))


def restore_map_entries(message: DescriptorProto) -> None:
    """In what protoc has made of `for_protoc`."""
    if getattr(message.options, _MAP_ENTRY_MARK) and [one.name for one in message.field] == ["key", "value"]:
        message.options.map_entry = True
        message.ClearField("oneof_decl")  # which `optional` makes, and an entry must not have
        for field in message.field:
            field.ClearField("oneof_index")
            field.ClearField("proto3_optional")
    for nested in message.nested_type:
        restore_map_entries(nested)


def _custom_options(tokens: Tokens) -> Iterator[tuple[int, int]]:
    """The first and last token of each, with the punctuation that must go with it."""
    at = 0
    while at < len(tokens) - 1:
        start = at
        if (tokens[at][0], tokens[at + 1][0]) == ("option", "(") and (not at or tokens[at - 1][0] in ";{}"):
            yield start, (at := _next_of(";", tokens, at))
        elif tokens[at][0] == "[":
            keeps_any = False
            while tokens[at][0] != "]" and at < len(tokens) - 1:
                before, at = at, _next_of(",]", tokens, at + 1)
                if tokens[before + 1][0] != "(":
                    keeps_any = True
                else:
                    yield (before, at - 1) if keeps_any else (before + 1, at)
            if not keeps_any:
                yield start, at
        at += 1


def _next_of(ends: str, tokens: Tokens, start: int) -> int:
    """Outside any brackets that open on the way. The last token, if there is none."""
    depth = 0
    for at in range(start, len(tokens)):
        if not depth and tokens[at][0] in ends:
            return at
        depth += _DEPTH.get(tokens[at][0], 0)
    return len(tokens) - 1
