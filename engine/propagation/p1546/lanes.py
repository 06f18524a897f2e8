"""Arithmetic for the map kernels that runs on many float32 numbers at once.

The C library's logarithm and arctangent keep a loop from being vectorised; these do not.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from engine.jit import kernel

f32 = np.float32
LANES = 16


@kernel
def ln(x: np.float32) -> np.float32:
    """The natural logarithm of a positive number, within 1e-5."""
    bits = f32(x).view(np.int32)
    octaves = np.int32(bits - 0x3F3504F3) >> 23  # counted from √½, which leaves a factor near 1
    factor = np.int32(bits - (octaves << 23)).view(np.float32)
    z = (factor - f32(1)) / (factor + f32(1))
    return f32(np.int32(octaves)) * f32(0.69314718) + z * (f32(2) + z * z * (f32(2 / 3) + z * z * f32(0.41)))


@kernel
def atan_deg(x: np.float32) -> np.float32:
    """The arctangent in degrees, within 0.002°."""
    size = abs(x)
    z = f32(1) / size if size > f32(1) else size
    s = z * z
    angle = z * (
        f32(57.28810) + s * (f32(-18.92477) + s * (f32(10.32132) + s * (f32(-4.87776) + s * f32(1.19376))))
    )
    angle = f32(90) - angle if size > f32(1) else angle
    return -angle if x < f32(0) else angle


@intrinsic
def largest_product(_: Any, values: Any, start: Any, weights: Any, offset: Any, count: Any, base: Any) -> Any:
    """The largest `(values[start + i] − base) * weights[offset + i]` for i below `count`, in a kernel.

    Both arrays are contiguous float32, and `count` is at least `LANES`. The compiler's own
    vectorised loop spends longer on its remainder than on runs as short as these; here the last
    block overlaps the one before it instead.
    """
    signature = types.float32(values, types.intp, weights, types.intp, types.intp, types.float32)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.FloatType(), LANES)

        def shuffled(block: Any, order: list[int]) -> Any:
            return builder.shuffle_vector(
                block, block, ir.Constant(ir.VectorType(ir.IntType(32), LANES), order)
            )

        def load(place: int, index: Any) -> Any:
            array = context.make_array(signature.args[place])(context, builder, arguments[place])
            address = builder.gep(array.data, [builder.add(arguments[place + 1], index)])
            return builder.load(builder.bitcast(address, vector.as_pointer()), align=4)

        def larger(a: Any, b: Any) -> Any:
            return builder.select(builder.fcmp_ordered(">", a, b), a, b)

        def products(index: Any) -> Any:
            return builder.fmul(builder.fsub(load(0, index), bases), load(2, index))

        zero, block_size = cgutils.intp_t(0), cgutils.intp_t(LANES)
        bases = shuffled(builder.insert_element(vector(None), arguments[5], zero), [0] * LANES)
        last = builder.sub(arguments[4], block_size)
        running = cgutils.alloca_once_value(builder, products(last))
        with cgutils.for_range_slice(builder, zero, last, block_size) as (index, _):
            builder.store(larger(builder.load(running), products(index)), running)
        best = builder.load(running)
        for half in (8, 4, 2, 1):
            best = larger(best, shuffled(best, [lane ^ half for lane in range(LANES)]))
        return builder.extract_element(best, zero)

    return signature, generate
