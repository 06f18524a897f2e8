"""Compilation for the kernels that run once for each receiver."""

from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

from engine.jit import kernel_with

#: For kernels that allocate nothing and meet no NaN. Counting the references to their array arguments
#: would cost more than their arithmetic, so numba's runtime is left out.
hot_kernel = kernel_with(fastmath=True, _nrt=False, no_cfunc_wrapper=True)
#: For those that must become part of their caller's loop.
inlined_kernel = kernel_with(
    fastmath=True, _nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True, forceinline=True
)


@intrinsic
def larger(_typing: Any, first: Any, _second: Any) -> Any:
    """The larger of two floats, in the first one's type. Unlike `max`, it lets a loop be vectorised."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        real = values[0].type
        maximum = builder.module.declare_intrinsic("llvm.maxnum", [real], ir.FunctionType(real, [real, real]))
        return builder.call(maximum, values, fastmath=("nnan", "nsz"))

    return first(first, first), generate
