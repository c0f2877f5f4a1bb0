"""Compiling the core's loops with numba.

numba's cache watches only the file of the cached function, so after an update it would run stale copies of whatever
that function calls. Here the key covers every file that the compiled code reaches.
"""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable)
Struct = Any  # one element of a structured array; compiled code reads and writes its fields as attributes


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. It allocates nothing, which spares it reference counts."""
    return njit(function, _nrt=False, error_model="numpy", no_cpython_wrapper=True)  # type: ignore[call-overload]


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk. Other threads, such as the heartbeat's, run on."""
    dispatcher: Any = njit(function, nogil=True, error_model="numpy")
    dispatcher._cache = _DeepCache(function)
    return dispatcher


class _DeepCache(FunctionCache):
    def _index_key(self, sig: object, codegen: object) -> tuple:
        files = sorted({inspect.getfile(function) for function in _reached(self._py_func, set())})
        sources = b"".join(Path(file).read_bytes() for file in files)
        return (*super()._index_key(sig, codegen), hashlib.sha256(sources).hexdigest())


def _reached(function: Any, found: set[Callable]) -> set[Callable]:
    found.add(function)
    for callee in map(function.__globals__.get, function.__code__.co_names):
        if is_jitted(callee) and callee.py_func not in found:
            _reached(callee.py_func, found)
    return found
