"""Compilation for the kernels that run once for each receiver."""

from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

from engine.base.kernels import kernel_with

_OPTIONS = {"fastmath": True, "_nrt": False, "no_cfunc_wrapper": True}

#: For kernels that allocate nothing and meet no NaN. Counting the references to their array arguments
#: would cost more than their arithmetic, so numba's runtime is left out.
hot_kernel = kernel_with(**_OPTIONS)
#: For those that only other kernels call. They compile faster, and cannot be called from Python.
inner_kernel = kernel_with(**_OPTIONS, no_cpython_wrapper=True)
#: For inner ones that must become part of their caller's loop.
inlined_kernel = kernel_with(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)


def _larger(_typing: Any, first: Any, _second: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        real = values[0].type
        maximum = builder.module.declare_intrinsic("llvm.maxnum", [real], ir.FunctionType(real, [real, real]))
        return builder.call(maximum, values, fastmath=("nnan", "nsz"))

    return first(first, first), generate


#: The larger of two floats of one type, for kernels. Unlike `max`, it lets a loop be vectorised.
larger: Any = intrinsic(_larger)
