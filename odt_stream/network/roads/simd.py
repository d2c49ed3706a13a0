"""The two innermost loops of routing, as vector instructions.

Their rows are too short for LLVM's own vectoriser, which spends most of its time on remainders.
With plain loops, the Manhattan job spends half as long again in its kernels, and 18% more CPU time
in all.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LINE_BYTES = 64
"""How much is read at once."""


@intrinsic  # type: ignore[untyped-decorator]
def greatest_rise(typing: Any, before: Any, after: Any) -> Any:
    """`max(after - before)` of two rows of int16 that are one line long."""
    line = ir.VectorType(ir.IntType(16), LINE_BYTES // 2)

    def emit(context: Any, builder: Any, signature: Any, arrays: Any) -> Any:
        starts = (context.make_array(before)(context, builder, array).data for array in arrays)
        old, new = (_load(builder, start, line) for start in starts)
        return _reduce(builder, "smax", builder.sub(new, old))

    return types.int16(before, after), emit


@intrinsic  # type: ignore[untyped-decorator]
def least_sum(typing: Any, left: Any, right: Any, count: Any) -> Any:
    """`min(left[:count] + right[:count])` of int32, or the greatest int32 if `count` is 0.

    It reads whole lines, so the memory must go on for one line more.
    """
    word = ir.IntType(32)
    line = ir.VectorType(word, LINE_BYTES // 4)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *arrays, end = arguments
        starts = [context.make_array(left)(context, builder, array).data for array in arrays]
        ends = builder.insert_element(line(None), end, word(0))
        ends = builder.shuffle_vector(ends, ends, line(None))
        least = cgutils.alloca_once_value(builder, line([2**31 - 1] * line.count))
        lanes = cgutils.alloca_once_value(builder, line(list(range(line.count))))
        with cgutils.for_range_slice(builder, word(0), end, word(line.count), word) as (at, _):
            sums = builder.add(*(_load(builder, builder.gep(row, [at]), line) for row in starts))
            so_far, numbers = builder.load(least), builder.load(lanes)
            counts = builder.and_(
                builder.icmp_signed("<", numbers, ends), builder.icmp_signed("<", sums, so_far)
            )
            builder.store(builder.select(counts, sums, so_far), least)
            builder.store(builder.add(numbers, line([line.count] * line.count)), lanes)
        return _reduce(builder, "smin", builder.load(least))

    return types.int32(left, right, types.int32), emit


def _load(builder: Any, start: Any, line: Any) -> Any:
    return builder.load(builder.bitcast(start, line.as_pointer()), align=line.element.width // 8)


def _reduce(builder: Any, operation: str, vector: Any) -> Any:
    line = vector.type
    name = f"llvm.vector.reduce.{operation}.v{line.count}{line.element}"
    kind = ir.FunctionType(line.element, [line])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector])
