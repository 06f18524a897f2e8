"""SIMD for kernels: sixteen numbers as one value, which LLVM maps to any processor's vector registers.

This is the only module that writes LLVM instructions through llvmlite and `numba.core`, which numba does
not promise to keep. Its own vectoriser gives up on loops that look up tables, which is most of what a ray
kernel does, and would leave them to work on one number at a time. `tests/test_kernels.py` holds each
operation to numpy's result.

*Lanes* are float32, int32 or boolean. They take `+ - * / & | >> <<` and `< <= > >=`, with each other or
with a plain number, which is cast to their type. They exist in kernels only, are read from contiguous
arrays as if those were flat, and check no bounds.

`where`, `any_lane`, `larger`, `smaller`, `absolute` and `sqrt` also take plain numbers, in a kernel or in
Python. A formula that is written with them serves both a single path and a map.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, overload, register_model, type_callable

from engine.base.kernels import kernel_part

LANES = 16
#: Lanes, in a kernel's annotations.
Lanes = Any
#: Kernels call an intrinsic without its first parameter, which its declared type does not allow for.
_intrinsic: Callable[[Any], Any] = extending.intrinsic


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


_FLOATS, _INTS, _MASK = (_LanesType(dtype) for dtype in (types.float32, types.int32, types.boolean))
_VECTORS = {
    _FLOATS: ir.VectorType(ir.FloatType(), LANES),
    _INTS: ir.VectorType(ir.IntType(32), LANES),
    _MASK: ir.VectorType(ir.IntType(1), LANES),
}


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, _VECTORS[lanes])


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(_VECTORS[_INTS], order))


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: Any) -> Any:
    """`value` as `lanes`: a plain number goes to every lane. `lanes` may also be a plain type."""
    if isinstance(kind, _LanesType):
        return value
    if not isinstance(lanes, _LanesType):
        return context.cast(builder, value, kind, lanes)
    number = context.cast(builder, value, kind, lanes.dtype)
    vector = builder.insert_element(_VECTORS[lanes](None), number, cgutils.int32_t(0))
    return _shuffle(builder, vector, vector, [0] * LANES)


def _common(*kinds: Any, plain: Any = None) -> Any:
    """The one type of lanes among `kinds`, if the others are plain numbers; `plain` if all are."""
    found = {kind for kind in kinds if not isinstance(kind, types.Number)}
    if not found:
        return plain
    return found.pop() if len(found) == 1 and found <= _VECTORS.keys() else None


def _binary(function: Any, emit: Callable[..., Any], result: Any = None, plain: Any = None) -> None:
    """Teach `function` lanes, and also two numbers if `plain` is a type. `emit(builder, a, b)` writes it."""

    @type_callable(function)
    def infer(_: Any) -> Any:
        return lambda a, b: (lanes := _common(a, b, plain=plain)) and (result or lanes)

    @lower_builtin(function, _LanesType, _LanesType)
    @lower_builtin(function, _LanesType, types.Number)
    @lower_builtin(function, types.Number, _LanesType)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _common(*signature.args, plain=plain)
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, value, kind, lanes) for value, kind in pairs))

    if plain:
        lower_builtin(function, types.Number, types.Number)(lower)


def _instruction(for_floats: str, for_ints: str, *leading: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, for_ints if a.type == _VECTORS[_INTS] else for_floats)(*leading, a, b)

    return emit


def _pick(comparison: str) -> Callable[..., Any]:
    compare = _instruction("fcmp_ordered", "icmp_signed", comparison)
    return lambda builder, a, b: builder.select(compare(builder, b, a), b, a)


def larger(a: Lanes, b: Lanes) -> Lanes:
    """The larger of each pair; `a` where `b` is not a number."""
    return b if b > a else a


def smaller(a: Lanes, b: Lanes) -> Lanes:
    """The smaller of each pair; `a` where `b` is not a number."""
    return b if b < a else a


_binary(larger, _pick(">"), plain=types.float64)
_binary(smaller, _pick("<"), plain=types.float64)
_binary(operator.add, _instruction("fadd", "add"))
_binary(operator.sub, _instruction("fsub", "sub"))
_binary(operator.mul, _instruction("fmul", "mul"))
_binary(operator.truediv, ir.IRBuilder.fdiv)
_binary(operator.and_, ir.IRBuilder.and_)
_binary(operator.or_, ir.IRBuilder.or_)
_binary(operator.rshift, ir.IRBuilder.ashr)
_binary(operator.lshift, ir.IRBuilder.shl)
for _function, _symbol in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.ge, ">=")):
    _binary(_function, _instruction("fcmp_ordered", "icmp_signed", _symbol), _MASK)


def _unary(takes: _LanesType, gives: Any, emit: Callable[[Any, Any], Any]) -> Any:
    @_intrinsic
    def function(_: Any, lanes: Any) -> Any:
        return gives(takes), lambda _, builder, __, values: emit(builder, values[0])

    return function


def _llvm(name: str) -> Callable[[Any, Any], Any]:
    def emit(builder: Any, vector: Any) -> Any:
        kind = ir.FunctionType(vector.type, [vector.type])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, [vector])

    return emit


def _running(combine: Callable[..., Any], neutral: float) -> Callable[[Any, Any], Any]:
    def emit(builder: Any, vector: Any) -> Any:
        for shift in (1, 2, 4, 8):
            earlier = _shuffle(
                builder, vector.type(neutral), vector, [*range(LANES - shift, 2 * LANES - shift)]
            )
            vector = combine(builder, vector, earlier)
        return vector

    return emit


def _largest(builder: Any, vector: Any) -> Any:
    for half in (8, 4, 2, 1):
        vector = _pick(">")(
            builder, vector, _shuffle(builder, vector, vector, [i ^ half for i in range(LANES)])
        )
    return builder.extract_element(vector, cgutils.int32_t(0))


_sqrt, floor, _absolute = (_unary(_FLOATS, _FLOATS, _llvm(name)) for name in ("sqrt", "floor", "fabs"))
#: The first two keep the value (cut toward zero), and the other two the bits.
to_int = _unary(_FLOATS, _INTS, lambda builder, vector: builder.fptosi(vector, _VECTORS[_INTS]))
to_float = _unary(_INTS, _FLOATS, lambda builder, vector: builder.sitofp(vector, _VECTORS[_FLOATS]))
to_bits = _unary(_FLOATS, _INTS, lambda builder, vector: builder.bitcast(vector, _VECTORS[_INTS]))
from_bits = _unary(_INTS, _FLOATS, lambda builder, vector: builder.bitcast(vector, _VECTORS[_FLOATS]))
#: Each lane with all those before it.
running_sum = _unary(_FLOATS, _FLOATS, _running(ir.IRBuilder.fadd, 0.0))
running_max = _unary(_FLOATS, _FLOATS, _running(_pick(">"), float("-inf")))
#: The last lane's value, in every lane.
last = _unary(
    _FLOATS, _FLOATS, lambda builder, vector: _shuffle(builder, vector, vector, [LANES - 1] * LANES)
)
#: The largest lane, as a plain number.
largest = _unary(_FLOATS, types.float32, _largest)
_any_lane = _unary(
    _MASK,
    types.boolean,
    lambda builder, mask: cgutils.is_not_null(builder, builder.bitcast(mask, ir.IntType(LANES))),
)


@_intrinsic
def filled(_: Any, number: Any) -> Any:
    """`number` in every lane, as float32."""
    return _FLOATS(number), lambda context, builder, _, values: _spread(
        context, builder, values[0], number, _FLOATS
    )


@_intrinsic
def positions(_: Any) -> Any:
    """0 to 15, as float32."""
    return _FLOATS(), lambda *_: _VECTORS[_FLOATS]([float(lane) for lane in range(LANES)])


def where(mask: Lanes, chosen: Lanes, other: Lanes) -> Lanes:
    """`chosen` in the lanes of `mask`, and `other` in the rest. Both are worked out in any case."""
    return chosen if mask else other


@type_callable(where)
def _infer_where(_: Any) -> Any:
    return lambda mask, chosen, other: _common(
        chosen, other, plain=_FLOATS if mask == _MASK else types.float64
    )


@lower_builtin(where, types.Any, types.Any, types.Any)
def _lower_where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pairs = zip(values[1:], signature.args[1:], strict=True)
    return builder.select(
        values[0], *(_spread(context, builder, value, kind, signature.return_type) for value, kind in pairs)
    )


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


@_intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """`array[start : start + LANES]`, of float32 or int32."""
    lanes = _LanesType(array.dtype)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values[:2])
        return builder.load(builder.bitcast(address, _VECTORS[lanes].as_pointer()), align=4)

    return lanes(array, types.intp), emit


@_intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Write `lanes` to `array[start : start + LANES]`."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values[:2])
        builder.store(values[2], builder.bitcast(address, values[2].type.as_pointer()), align=4)

    return types.none(array, types.intp, _LanesType(array.dtype)), emit


@_intrinsic
def gather(_: Any, array: Any, places: Any) -> Any:
    """`array[places]`, of float32 or of integers that fit int32."""
    lanes = _FLOATS if array.dtype == types.float32 else _INTS

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = _VECTORS[lanes](None)
        for lane in map(cgutils.int32_t, range(LANES)):
            item = builder.load(
                _address(context, builder, array, values[0], builder.extract_element(values[1], lane))
            )
            vector = builder.insert_element(
                vector, context.cast(builder, item, array.dtype, lanes.dtype), lane
            )
        return vector

    return lanes(array, _INTS), emit


@_intrinsic
def _gather_pairs(_: Any, array: Any, start: Any, places: Any) -> Any:
    """`array[start + places]` and the float32 after each, for the price of one."""
    result = types.UniTuple(_FLOATS, 2)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first, pair = _address(context, builder, array, *values[:2]), ir.DoubleType()
        pairs = ir.VectorType(pair, LANES)(None)
        for lane in map(cgutils.int32_t, range(LANES)):
            address = builder.gep(first, [builder.extract_element(values[2], lane)])
            pairs = builder.insert_element(
                pairs, builder.load(builder.bitcast(address, pair.as_pointer()), align=4), lane
            )
        both = builder.bitcast(pairs, ir.VectorType(ir.FloatType(), 2 * LANES))
        halves = [_shuffle(builder, both, both, [*range(odd, 2 * LANES, 2)]) for odd in (0, 1)]
        return context.make_tuple(builder, result, halves)

    return result(array, types.intp, _INTS), emit


@_intrinsic
def maximum(_: Any, first: Any, second: Any) -> Any:
    """The larger of two plain floats of one type. Unlike `max`, it lets numba vectorise a loop."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        real = values[0].type
        function = builder.module.declare_intrinsic("llvm.maxnum", [real], ir.FunctionType(real, [real] * 2))
        return builder.call(function, values, fastmath=("nnan", "nsz"))

    return first(first, first), emit


@kernel_part
def bilinear(table: Any, width: int, corner: Lanes, down: Lanes, across: Lanes) -> Lanes:
    """Interpolate in a flat table of `width` columns, up to one row and column past entry `corner`."""
    upper, upper_next = _gather_pairs(table, 0, corner)
    lower, lower_next = _gather_pairs(table, width, corner)
    upper, lower = upper + (upper_next - upper) * across, lower + (lower_next - lower) * across
    return upper + (lower - upper) * down


def lanes_or_plain(for_numbers: Callable[[float], float], for_lanes: Callable[[Lanes], Lanes]) -> Any:
    """One function of either kind of argument, for kernels and for Python."""

    def function(x: Lanes) -> Lanes:
        return for_numbers(x)

    @overload(function, jit_options={"forceinline": True}, strict=False)
    def choose(x: Any) -> Any:
        return for_lanes if isinstance(x, _LanesType) else lambda x: for_numbers(x)

    return function


sqrt, absolute = lanes_or_plain(math.sqrt, lambda x: _sqrt(x)), lanes_or_plain(abs, lambda x: _absolute(x))
#: Whether a mask holds in any lane.
any_lane = lanes_or_plain(bool, lambda x: _any_lane(x))
