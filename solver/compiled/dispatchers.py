"""How far a function is compiled. This extends private parts of numba."""

import ctypes
import gc
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite.binding import Linkage
from numba.core import codegen, compiler, event, registry, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.ctypes_utils import to_ctypes
from numba.extending import lower_cast

from solver.compiled.code_cache import CodeCache

NOTICEABLE = 20  # functions, which take a second or two
_Dispatcher: Any = registry.CPUDispatcher
_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class EntryPoint(_Dispatcher):
    """A function that Python calls."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=_OPTIONS | {"nogil": True} | options, pipeline_class=_EntryCompiler)
        self._cache = CodeCache(function)

    def compile(self, signature: Any) -> Any:
        with _compiling():
            return super().compile(signature)


class Inner(_Dispatcher):
    """A function that is only ever part of an Entry's machine code."""

    def __init__(self, function: Any) -> None:
        options = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_InnerCompiler)

    def __call__(self, *given: Any) -> Any:
        return self.py_func(*given)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile it again for each constant, each width of integer and each size of a field's array."""
        return super().get_call_template([_general(types.unliteral(kind)) for kind in args], kws)


def _general(kind: Any) -> Any:
    if isinstance(kind, types.NestedArray):
        return types.Array(kind.dtype, kind.ndim, "C")
    return types.int64 if kind in (types.int8, types.int16, types.int32) else kind


@lower_cast(types.NestedArray, types.Array)
def _as_plain_array(context: Any, builder: Any, nested: Any, plain: Any, value: Any) -> Any:
    return value


class _InnerCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Unoptimised(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _EntryCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _Whole(codegen.JITCodeLibrary):
    """An Entry with all that it calls, each linked once."""

    def finalize(self) -> None:
        called: dict[Any, None] = {}

        def add(libraries: list) -> None:
            for library in libraries:
                if library not in called:
                    add(getattr(library, "called", []))
                    called[library] = None

        add(self._linking_libraries)
        self._linking_libraries = [*reversed(called)]  # callers first, since the linker drops what nobody calls yet
        super().finalize()

    def _optimize_final_module(self) -> None:
        """Only of a private function may LLVM drop the unused arguments, and each array is seven."""
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _Unoptimised(codegen.JITCodeLibrary):
    """numba would optimise each function and make machine code of it, and again as part of each caller above it."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def finalize(self) -> None:
        self.called, self._linking_libraries = self._linking_libraries, list[Any]()
        super().finalize()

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


class _Notice(event.Listener):
    """numba tells it of each function that it compiles, and not of those that it finds in the cache."""

    _count = 0

    def on_start(self, _: event.Event) -> None:
        self._count += 1
        if self._count == NOTICEABLE:
            logging.getLogger(__name__).warning("Compiling. This happens once, and can take a minute.")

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
