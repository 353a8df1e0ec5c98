"""Two things that compiled loops need and Numba lacks, written in LLVM's instructions."""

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
