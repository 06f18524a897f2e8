"""The private interfaces of numba and LLVM that the kernels rest on."""

import re
import runpy
from pathlib import Path

import numba
import numpy as np
import pytest

import engine
from engine.base import kernels, lanes
from engine.base.lanes import LANES, load, store
from engine.base.lanes_math import atan_deg, exp, log
from engine.base.popcount import popcount

RNG = np.random.default_rng(0)
A, B = RNG.uniform(-50, 50, (2, LANES)).astype(np.float32)
PLACES = RNG.integers(0, 10, LANES).astype(np.int32)


def test_only_one_module_writes_llvm():
    root = Path(engine.__file__).parent
    private = re.compile(r"^\s*(from|import) (llvmlite|numba\.core(?! import event$))", re.MULTILINE)
    users = [path for path in root.rglob("*.py") if private.search(path.read_text(encoding="utf-8"))]
    assert users == [root / "base" / "lanes.py"]


def test_lanes_give_numpys_results():
    @numba.njit(error_model="numpy")
    def compute(first, second, indices, out):
        a, b, places = load(first, 0), load(second, 0), load(indices, 0)
        results = (
            (a + b) * 2 - 3 / b,
            lanes.larger(a, b) - lanes.smaller(a, 0),
            lanes.where((a < b) & (a >= -20) | (b > 40), a, 7),
            lanes.sqrt(lanes.absolute(a)) + lanes.floor(b),
            lanes.to_float((lanes.to_int(a) << 3 | 1) >> 1),
            lanes.from_bits(lanes.to_bits(a) & 0x7FFFFFFF),
            lanes.running_sum(a),
            lanes.running_max(a),
            lanes.last(a) + lanes.positions() + lanes.filled(lanes.largest(b)),
            lanes.gather(first, places),
            lanes.bilinear(first, 4, places, lanes.filled(0.25), lanes.filled(0.5)),
        )
        for row in range(len(results)):
            store(out, row * LANES, results[row])

    expected = [
        (A + B) * 2 - 3 / B,
        np.maximum(A, B) - np.minimum(A, 0),
        np.where((A < B) & (A >= -20) | (B > 40), A, 7),
        np.sqrt(np.abs(A)) + np.floor(B),
        (A.astype(int) << 3 | 1) >> 1,
        np.abs(A),
        np.cumsum(A),
        np.maximum.accumulate(A),
        A[-1] + np.arange(LANES) + B.max(),
        A[PLACES],
        0.375 * (A[PLACES] + A[PLACES + 1]) + 0.125 * (A[PLACES + 4] + A[PLACES + 5]),
    ]
    out = np.empty(np.size(expected), np.float32)
    compute(A, B, PLACES, out)
    assert out == pytest.approx(np.ravel(expected), abs=1e-4)


def test_one_formula_serves_lanes_and_plain_numbers():
    @kernels.kernel_part
    def formula(x):
        grown = log(exp(lanes.smaller(x, 30)) + lanes.sqrt(lanes.absolute(x)))
        return lanes.where(x > 0, grown, lanes.larger(x, -20)) + (1 if lanes.any_lane(x > 99) else 0)

    @numba.njit(error_model="numpy")
    def compute(values, out):
        store(out, 0, formula(load(values, 0)))
        store(out, LANES, atan_deg(load(values, 0) / 10))
        return formula(values[0])

    expected = np.where(A > 0, np.log(np.exp(np.minimum(A, 30)) + np.sqrt(np.abs(A))), np.maximum(A, -20))
    out = np.empty((2, LANES), np.float32)
    assert compute(A, out) == pytest.approx(expected[0], abs=1e-5)
    assert [formula(x) for x in A.tolist()] == pytest.approx(expected, abs=1e-5)
    assert out[0] == pytest.approx(expected, abs=2e-5)
    assert out[1] == pytest.approx(np.degrees(np.arctan(A / 10)), abs=0.002)
    compute(np.append(A[1:], np.float32(100)), out)
    assert out[0, :-1] == pytest.approx(expected[1:] + 1, abs=2e-5)


def test_the_plain_maximum():
    maximum = numba.njit(lambda a, b: lanes.maximum(a, b))
    assert (maximum(-1.5, 2.0), maximum(3.0, -4.0)) == (2.0, 3.0)


def kernel_in(folder, decorator):
    """A kernel that passes an array on, from a source file of its own in `folder`."""
    source = folder / "example.py"
    source.write_text("def first(values):\n    rest = values[1:]\n    return rest[0]\n")
    return decorator(runpy.run_path(str(source))["first"])


@pytest.mark.parametrize(
    ("decorator", "counts_references", "has_entry"),
    [(kernels.kernel, True, True), (kernels.hot_kernel, False, True), (kernels.inner_kernel, False, False)],
)
def test_numba_honours_the_private_options(tmp_path, decorator, counts_references, has_entry):
    function, signature = kernel_in(tmp_path, decorator), (numba.float32[::1],)
    function.compile(signature)
    assert function.overloads[signature].target_context.enable_nrt == counts_references
    assert bool(re.search(r"define .*@_ZN7cpython", function.inspect_llvm(signature))) == has_entry


def test_a_change_in_a_neighbouring_file_gives_a_new_cache(tmp_path):
    folders = []
    for source in ("LIMIT = 1", "LIMIT = 1", "LIMIT = 2"):
        (tmp_path / "neighbour.py").write_text(source)
        kernels._cache_folder.cache_clear()
        folders.append(kernel_in(tmp_path, kernels.kernel).stats.cache_path)
    assert folders[0] == folders[1] != folders[2]


def test_popcount_counts_as_python_does():
    counted = numba.njit(lambda word: popcount(word))
    words = [0, 1, 2**63, 2**64 - 1, 0x0123456789ABCDEF]
    assert [counted(np.uint64(word)) for word in words] == [word.bit_count() for word in words]
