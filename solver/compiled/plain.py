"""Running a function that was written for numba as plain Python, with the same results."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np

IS_COMPILED = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]


def run_plainly(function: Callable, given: Sequence[Any]) -> Any:
    with np.errstate(all="ignore"):
        return function(*map(_as_in_numba, given))


def _as_in_numba(value: Any) -> Any:
    kind = type(value)
    if kind in _NARROW:
        return value.item()
    if kind is np.void:
        return _Struct(value)
    if isinstance(value, np.ndarray):
        return value.view(_Structs) if value.dtype.names else value
    return value._make(map(_as_in_numba, value)) if hasattr(kind, "_make") else value


# numba widens these before it calculates. numpy would let them overflow, and takes True + True for True.
_NARROW = {np.bool_, np.int8, np.uint8, np.int16, np.uint16, np.int32, np.uint32}


class _Structs(np.ndarray):
    def __getitem__(self, key: Any) -> Any:
        return _as_in_numba(super().__getitem__(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, _fields(value) if isinstance(value, _Struct) else value)


class _Struct:
    """numpy's own `record` would answer `size` and `base` with its attributes of those names."""

    __slots__ = ("fields",)

    def __init__(self, element: np.void) -> None:
        object.__setattr__(self, "fields", element)

    def __getattribute__(self, name: str) -> Any:
        return _Struct if name == "__class__" else _as_in_numba(_fields(self)[name])

    def __setattr__(self, name: str, value: Any) -> None:
        _fields(self)[name] = value


_fields = vars(_Struct)["fields"].__get__
