"""Asking the processor for memory ahead of its use, which numba has no word for."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, overload
from numpy.typing import NDArray


def prefetch(array: NDArray, place: int) -> None:
    """A hint that this element of a flat array will soon be needed. It reads nothing, so any place is safe."""


@intrinsic
def _prefetch_address(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        to_read_data_and_keep_it = map(cgutils.int32_t, (0, 3, 1))
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.inttoptr(given[0], cgutils.voidptr_t), *to_read_data_and_keep_it])
        return context.get_dummy_value()

    return types.void(types.intp), generate


@overload(prefetch, jit_options={"_nrt": False})  # type: ignore[typeddict-unknown-key]
def _compiled_prefetch(array: Any, place: Any) -> Callable:
    size = array.dtype.bitwidth // 8

    def compiled(array: Any, place: Any) -> None:
        _prefetch_address(types.intp(array.ctypes.data) + size * place)  # type: ignore[call-arg]

    return compiled
