"""Walking through a JSON value of any shape: to check and skip it, or to note where each of its parts lies."""

import numpy as np
from numpy.typing import NDArray

from solver.compiled import inner
from stream_app.core.decoding.tokens import (
    CLOSE_ARRAY,
    CLOSE_OBJECT,
    COLON,
    COMMA,
    NINE,
    OPEN_ARRAY,
    OPEN_OBJECT,
    QUOTE,
    UNSURE,
    ZERO,
    peek,
    skip_space,
    string,
    token,
)
from stream_app.core.records import Bytes

MOST_DEPTH = 32  # anything deeper is left to orjson, which refuses more than 1,024 levels
# A node's kind is its first byte, and one digit stands for all numbers.
OBJECT, ARRAY, TEXT, NUMBER, (TRUE, FALSE, NULL) = OPEN_OBJECT, OPEN_ARRAY, QUOTE, ZERO, b"tfn"
NODE = np.dtype(
    [
        ("kind", "i8"),
        ("at", "i8"),  # a scalar's bytes, without quotes
        ("stop", "i8"),
        ("name_at", "i8"),  # those of its name, if it is in an object
        ("name_stop", "i8"),
        ("after", "i8"),  # the node that follows it and all that it holds; its first part is the very next node
    ]
)


@inner
def walk(data: Bytes, at: int, end: int, nodes: NDArray | None, count: int) -> tuple[int, int, bool]:
    """Gives the position after the value and any space, the new count of nodes, and whether it met an escape.

    If there are `nodes`, the value and its parts are added to them, in the order of their first bytes.
    """
    nesting = 1  # below its top bit, a 1 for each open object and a 0 for each open array
    parent, name_at, name_stop, met_escape = 0, 0, 0, False
    while nesting < 1 << MOST_DEPTH:
        byte = peek(data, at, end)
        opens = byte in (OPEN_OBJECT, OPEN_ARRAY)
        nesting = nesting << 1 | (byte == OPEN_OBJECT) if opens else nesting
        stop, has_escapes = (at + 1, False) if opens else token(data, at, end)
        if stop == UNSURE:
            break
        if nodes is not None:
            if count == len(nodes):
                break
            node, quotes = nodes[count], byte == QUOTE
            node.kind = NUMBER if QUOTE < byte <= NINE else byte
            node.at, node.stop, node.name_at, node.name_stop = at + quotes, stop - quotes, name_at, name_stop
            # While it is open, `after` remembers the node that it is in.
            node.after, parent = (parent, count) if opens else (count + 1, parent)
        at, count, met_escape = skip_space(data, stop, end), count + 1, met_escape | has_escapes
        while nesting > 1 and peek(data, at, end) == (CLOSE_OBJECT if nesting & 1 else CLOSE_ARRAY):
            at, nesting, opens = skip_space(data, at + 1, end), nesting >> 1, False
            if nodes is not None:
                node = nodes[parent]
                node.after, parent = count, node.after
        if nesting == 1:
            return at, count, met_escape
        if not opens:
            if peek(data, at, end) != COMMA:
                break
            at = skip_space(data, at + 1, end)
        name_at = name_stop = 0
        if nesting & 1:
            stop, has_escapes = string(data, at, end)
            if stop == UNSURE:
                break
            name_at, name_stop, met_escape = at + 1, stop - 1, met_escape | has_escapes
            at = skip_space(data, stop, end)
            if peek(data, at, end) != COLON:
                break
            at = skip_space(data, at + 1, end)
    return UNSURE, count, False
