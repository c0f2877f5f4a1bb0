"""Layouts of structured arrays, written as classes so that mypy knows an element's fields. No instance is ever made."""

from typing import Annotated, Any, get_type_hints

import numpy as np

U1 = Annotated[int, "u1"]
U2 = Annotated[int, "<u2"]
U4 = Annotated[int, "<u4"]
# What compiled code loops over or indexes by must be signed: numba makes a float of a signed and an unsigned number.
I1 = Annotated[int, "i1"]
I2 = Annotated[int, "<i2"]
I4 = Annotated[int, "<i4"]
F4 = Annotated[float, "<f4"]
_PLAIN = {bool: ("?",), int: ("<i8",), float: ("<f8",)}


def layout_of(struct: type, **overlays: tuple[str, Any]) -> np.dtype:
    """The fields in their order, with no padding. An overlay is another view of the bytes from some field on."""
    hints = {name: hint for name, hint in get_type_hints(struct, include_extras=True).items() if name not in overlays}
    plain = np.dtype([(name, *(getattr(hint, "__metadata__", None) or _PLAIN[hint])) for name, hint in hints.items()])
    fields: Any = dict(plain.fields or {})
    return np.dtype(fields | {name: (np.dtype(kind), fields[first][1]) for name, (first, kind) in overlays.items()})


def words_of(layout: np.dtype) -> tuple[str, tuple[int]]:
    """The kind of an overlay by which all of it can be copied."""
    return "<i8", (layout.itemsize // 8,)
