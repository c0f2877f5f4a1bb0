"""When a function is compiled, and how far. This extends private parts of numba."""

import ctypes
import gc
import inspect
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace
from typing import Any

import numba
from numba.core import codegen, compiler, event, registry, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.ctypes_utils import to_ctypes

from solver.compiled.code_cache import CodeCache
from solver.compiled.plain import run_plainly, writable_arrays

PLAIN_ELEMENTS = 10_000  # plain Python applies so many readings in about the time that compiling that takes
NOTICEABLE = 20  # functions, which take a second or two
_Dispatcher: Any = registry.CPUDispatcher
_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class Entry(_Dispatcher):
    """A function that Python calls."""

    plain_elements = PLAIN_ELEMENTS

    def __init__(self, function: Any, work: str, options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=_OPTIONS | {"nogil": True} | options)
        self._cache = CodeCache(function)
        self._work = list(inspect.signature(function).parameters).index(work) if work else None

    def compile(self, signature: Any) -> Any:
        with _compiling():
            return super().compile(signature)

    def _compile_for_args(self, *given: Any) -> Callable:
        """numba calls what this gives, where it has no code in memory for such arguments."""
        if self._work is not None and self.plain_elements and not self._cache.has_any:
            done = self._cache.count_plain_work(len(given[self._work]) + 1)
            if done <= self.plain_elements:
                return self._plainly
        return super()._compile_for_args(*given)

    def _plainly(self, *given: Any) -> Any:
        kept = [(array, array.copy()) for array in writable_arrays(given)]
        try:
            return run_plainly(self.py_func, given)
        except (ArithmeticError, ValueError):  # where compiled code goes on, with infinity or NaN
            for array, before in kept:
                array[...] = before
        return super()._compile_for_args(*given)(*given)


class Inner(_Dispatcher):
    """A function that is only ever part of an Entry's machine code."""

    def __init__(self, function: Any) -> None:
        options = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_InnerCompiler)

    def __call__(self, *given: Any) -> Any:
        return self.py_func(*given)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile it again for each constant, and each width of integer, that a caller passes."""
        plain = [types.unliteral(kind) for kind in args]
        return super().get_call_template([types.int64 if kind == types.int32 else kind for kind in plain], kws)


class _InnerCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unoptimised(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Unoptimised(codegen.JITCodeLibrary):
    """numba would optimise each function and make machine code of it, and again as part of each caller above it."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """The Entry does."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _External(types.ExternalFunction):
    def __call__(self, *given: Any) -> Any:
        return _from_c(self.symbol, self.sig)(*given)


def external(name: str, signature: Any) -> Any:
    """A function of the C library, for compiled and plain code alike."""
    return _External(name, signature)


@cache
def _from_c(name: str, signature: Any) -> Any:
    kinds = map(to_ctypes, (signature.return_type, *signature.args))
    return ctypes.CFUNCTYPE(*kinds)((name, ctypes.CDLL(None)))


def without_delay() -> None:
    """From now on, compile every function at its first call. A service must not stop for that later."""
    Entry.plain_elements = 0


class _Notice(event.Listener):
    """numba tells it of each function that it compiles, and not of those that it finds in the cache."""

    _count = 0

    def on_start(self, _: event.Event) -> None:
        self._count += 1
        if self._count == NOTICEABLE:
            logging.getLogger(__name__).warning("Compiling. This happens once, and can take half a minute.")

    def on_end(self, _: event.Event) -> None:
        """Only beginnings count."""


_NOTICE = _Notice()


@contextmanager
def _compiling() -> Iterator[None]:
    """The compiler makes millions of objects, and searching them for cycles would take a tenth of its time."""
    config: Any = numba.config
    with global_compiler_lock, event.install_listener("numba:compile", _NOTICE):
        was_collecting, was_disabled, config.DISABLE_JIT = gc.isenabled(), config.DISABLE_JIT, 0
        gc.disable()
        try:
            yield
        finally:
            config.DISABLE_JIT = was_disabled
            if was_collecting:
                gc.enable()
