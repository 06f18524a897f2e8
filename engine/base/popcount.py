"""The processor's own count of set bits, for kernels.

numba offers no such function, so this writes one LLVM instruction through its builder, which numba does not
promise to keep. It counts 64 cells in one step. `tests/test_kernels.py` holds it to Python's count.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic


def _typed(_context: Any, _word: Any) -> Any:
    return types.int64(types.uint64), lambda _context, builder, _types, words: builder.ctpop(words[0])


#: The number of ones in a uint64.
popcount: Any = intrinsic(_typed)
