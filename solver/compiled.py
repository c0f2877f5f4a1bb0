"""Compiling loops with numba. With NUMBA_DISABLE_JIT=1 they run as plain Python, for a debugger."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar

import numba
import numpy as np

from solver.code_cache import CodeCache

Function = TypeVar("Function", bound=Callable)
Struct = Any  # one element of a structured array; compiled code reads and writes its fields as attributes
_config: Any = numba.config
IS_COMPILED = not _config.DISABLE_JIT


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. It allocates nothing, which spares it reference counts."""
    return numba.njit(function, _nrt=False, error_model="numpy", no_cpython_wrapper=True)  # type: ignore[call-overload]


def compiled_with(*, always: bool = False, **options: Any) -> Callable[[Function], Function]:
    """Compile a function that Python may call, and cache it on disk. Other threads, such as the heartbeat's, run on.

    `always` is for the solver's sweeps, which as plain Python would keep a debugger waiting for an hour.
    """

    def decorate(function: Any) -> Any:
        if not (IS_COMPILED or always):
            return wraps(function)(np.errstate(all="ignore")(lambda *given: function(*map(_as_in_numba, given))))
        dispatcher = _with_jit()(numba.njit)(function, nogil=True, error_model="numpy", **options)
        dispatcher._cache, dispatcher.compile = CodeCache(function), _with_jit()(dispatcher.compile)
        return dispatcher

    return decorate


compiled = compiled_with()


@contextmanager
def _with_jit() -> Iterator[None]:
    was, _config.DISABLE_JIT = _config.DISABLE_JIT, 0
    try:
        yield
    finally:
        _config.DISABLE_JIT = was


def _as_in_numba(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.view(_Structs) if value.dtype.names else value
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(_as_in_numba, value))
    # numba widens small integers before it calculates, and numpy would let them overflow.
    is_small = isinstance(value, np.integer) and value.itemsize < 8
    return _Struct(value) if isinstance(value, np.void) else int(value) if is_small else value


class _Structs(np.ndarray):
    def __getitem__(self, key: Any) -> Any:
        return _as_in_numba(super().__getitem__(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, value.fields if isinstance(value, _Struct) else value)


class _Struct:
    """numpy's own `record` would answer `size` and `base` with its attributes of those names."""

    def __init__(self, element: np.void) -> None:
        vars(self)["fields"] = element

    def __getattr__(self, name: str) -> Any:
        return _as_in_numba(self.fields[name])

    def __setattr__(self, name: str, value: Any) -> None:
        self.fields[name] = value
