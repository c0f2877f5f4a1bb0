"""Compiling loops with numba. With NUMBA_DISABLE_JIT=1 they run as plain Python, for a debugger.

This file has the decorators. `dispatchers` and `code_cache` extend private parts of numba, to compile less and keep it.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from solver.compiled.dispatchers import EntryPoint, Inner, external
from solver.compiled.plain import IS_COMPILED, run_plainly

__all__ = ["Struct", "compiled", "compiled_with", "external", "inner"]

Function = TypeVar("Function", bound=Callable)
Struct = Any  # one element of a structured array; compiled code reads and writes its fields as attributes


def inner(function: Function) -> Function:
    """Compile a function into its compiled callers. It allocates nothing, which spares it reference counts.

    Called from Python, it runs as Python.
    """
    return Inner(function) if IS_COMPILED else function


def compiled_with(*, always: bool = False, **options: Any) -> Callable[[Function], Function]:
    """Compile a function that Python may call, and cache it on disk. Other threads, such as the heartbeat's, run on.

    `always` is for the solver's sweeps, which as plain Python would keep a debugger waiting for an hour.
    """

    def decorate(function: Any) -> Any:
        if IS_COMPILED or always:
            return EntryPoint(function, options)
        return wraps(function)(lambda *given: run_plainly(function, given))

    return decorate


compiled = compiled_with()
