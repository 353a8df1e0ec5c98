"""Things that compiled loops need and Numba lacks, written in LLVM's instructions."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16
_CACHE_LINE = 64
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    return context.make_array(kind)(context, builder, value)


@intrinsic  # type: ignore[untyped-decorator]
def dot(typing_context: Any, a: Any, b: Any) -> Any:
    """Σ a·b for contiguous float32 arrays, whose length must be a multiple of LANES.

    The order of the sum is fixed, so that every processor gets the same last digit.
    """
    vector = ir.VectorType(ir.FloatType(), LANES)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = [_parts(context, builder, a, each) for each in arguments]
        starts = [builder.bitcast(each.data, vector.as_pointer()) for each in arrays]
        sums = cgutils.alloca_once_value(builder, ir.Constant(vector, None))
        with cgutils.for_range(builder, builder.udiv(arrays[0].nitems, _INT64(LANES))) as loop:
            x, y = (builder.load(builder.gep(each, [loop.index]), align=4) for each in starts)
            builder.store(builder.fadd(builder.load(sums), builder.fmul(x, y)), sums)
        terms = [builder.extract_element(builder.load(sums), _INT32(i)) for i in range(LANES)]
        while len(terms) > 1:
            terms = [builder.fadd(*terms[i : i + 2]) for i in range(0, len(terms), 2)]
        return terms[0]

    row = types.Array(types.float32, 1, "C")
    return (types.float32(a, b), generate) if a == b == row else None


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, array: Any) -> Any:
    """Ask the processor to bring a contiguous array into its cache, without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = _parts(context, builder, array, arguments[0])
        start = builder.bitcast(parts.data, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        stop = builder.add(builder.mul(parts.nitems, parts.itemsize), _INT64(_CACHE_LINE - 1))
        with cgutils.for_range_slice(builder, _INT64(0), stop, _INT64(_CACHE_LINE)) as (offset, _):
            builder.call(fetch, [builder.gep(start, [offset]), _INT32(0), _INT32(3), _INT32(1)])
        return context.get_dummy_value()

    return types.void(array), generate


@intrinsic  # type: ignore[untyped-decorator]
def largest_below(typing_context: Any, keys: Any, bound: Any) -> Any:
    """The largest of contiguous int32 `keys` that is below `bound`, or 0 if none above 0 is.

    The length must be a multiple of LANES.
    """
    vector = ir.VectorType(_INT32, LANES)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def larger(a: Any, b: Any) -> Any:
            return builder.select(builder.icmp_signed(">", a, b), a, b)

        def shuffled(values: Any, order: list[int]) -> Any:
            return builder.shuffle_vector(values, values, ir.Constant(vector, order))

        array, zero = _parts(context, builder, keys, arguments[0]), ir.Constant(vector, None)
        bounds = shuffled(builder.insert_element(zero, arguments[1], _INT32(0)), [0] * LANES)
        start = builder.bitcast(array.data, vector.as_pointer())
        best = cgutils.alloca_once_value(builder, zero)
        with cgutils.for_range(builder, builder.udiv(array.nitems, _INT64(LANES))) as loop:
            row = builder.load(builder.gep(start, [loop.index]), align=4)
            row = builder.select(builder.icmp_signed("<", row, bounds), row, zero)
            builder.store(larger(builder.load(best), row), best)
        result, step = builder.load(best), LANES
        while step := step // 2:
            result = larger(result, shuffled(result, [i ^ step for i in range(LANES)]))
        return builder.extract_element(result, _INT32(0))

    row = types.Array(types.int32, 1, "C")
    return (types.int32(keys, types.int32), generate) if keys == row else None


@intrinsic  # type: ignore[untyped-decorator]
def bits_of(typing_context: Any, number: Any) -> Any:
    """The bits of a float32, as an int32."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], _INT32)

    return types.int32(types.float32), generate
