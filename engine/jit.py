"""How kernels are compiled and run.

Kernels are serial and release the interpreter lock; parallelism comes from one shared pool. A
`parallel=True` kernel aborts the process when two threads enter it under numba's workqueue layer.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_POOL = ThreadPoolExecutor(CORES, thread_name_prefix="sfn-kernel")


def kernel_with(**options: Any) -> Callable[[_Function], _Function]:
    """The `kernel` decorator with more of numba's options, such as `fastmath` or `inline`."""
    return numba.njit(cache=True, nogil=True, error_model="numpy", **options)


def kernel(function: _Function) -> _Function:
    """Compile `function` on first use, and keep the machine code on disk."""
    return kernel_with()(function)


def pool_map(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """Apply `function` to each item on the shared pool. `function` must not call `pool_map`."""
    return list(_POOL.map(function, items))
