"""How kernels are compiled and run.

Kernels are serial and release the interpreter lock; parallelism comes from one shared pool. A
`parallel=True` kernel aborts the process when two threads enter it under numba's workqueue layer.
"""

import hashlib
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_CONFIG: Any = numba.config
_POOL = ThreadPoolExecutor(CORES, thread_name_prefix="sfn-kernel")


def kernel_with(**options: Any) -> Callable[[_Function], _Function]:
    """The `kernel` decorator with more of numba's options, such as `fastmath` or `inline`."""

    def compiled(function: _Function) -> _Function:
        chosen = _CONFIG.CACHE_DIR
        _CONFIG.CACHE_DIR = _cache_folder(Path(function.__code__.co_filename).parent, chosen)
        try:
            return numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
        finally:
            _CONFIG.CACHE_DIR = chosen

    return compiled


@cache
def _cache_folder(package: Path, chosen: str) -> str:
    """A folder named after the package's source.

    numba checks only a kernel's own file, so after an update it would go on running the old code of
    the kernels that it calls in other files.
    """
    source = b"".join(path.read_bytes() for path in sorted(package.glob("*.py")))
    return str(Path(chosen or package / "__pycache__") / f"kernels-{hashlib.sha256(source).hexdigest()[:12]}")


def kernel(function: _Function) -> _Function:
    """Compile `function` on first use, and keep the machine code on disk."""
    return kernel_with()(function)


def pool_map(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """Apply `function` to each item on the shared pool. `function` must not call `pool_map`."""
    return list(_POOL.map(function, items))
