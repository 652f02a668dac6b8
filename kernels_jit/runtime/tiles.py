"""Register tiles, written in LLVM IR because each needs a dozen or more vectors held in registers."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from kernels_jit.runtime.simd import DOUBLE, WIDTH, emit_load, emit_prefetch, instruction, shuffle, vector_at

_ZERO = ir.VectorType(DOUBLE, WIDTH)([0.0] * WIDTH)


def _lane_totals(builder: Any, vectors: list[Any]) -> Any:
    """Emit one vector that holds the sums of WIDTH vectors."""
    while len(vectors) > 1:
        vectors = [
            builder.fadd(*(shuffle(builder, left, right, range(start, 2 * WIDTH, 2)) for start in (0, 1)))
            for left, right in zip(vectors[::2], vectors[1::2], strict=True)
        ]
    return vectors[0]


def lag_tile(shifts: int, depth: int) -> Callable[..., Any]:
    """An instruction that sums x[t] x[t + k] for `shifts * depth` lags from `first` on, into out[k].

    Lanes are times. Each shifted vector meets the last `depth` unshifted ones, which stay in registers,
    so one load feeds `depth` accumulators. `x` must be zero for 2 WIDTH places after `count`. Each step
    also prefetches `ahead`, moving it on by `pace` bytes, so that the next series arrives meanwhile.
    """

    def tile(typing: Any, x: Any, count: Any, first: Any, out: Any, ahead: Any, pace: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            values, end, lag, sums, address, step = args
            index = end.type

            def read(position: Any) -> Any:
                return builder.load(vector_at(context, builder, x, values, position, WIDTH), align=8)

            accumulators = [[cgutils.alloca_once(builder, _ZERO.type) for _ in range(shifts)] for _ in range(depth)]
            history = [cgutils.alloca_once(builder, _ZERO.type) for _ in range(depth - 1)]
            for slot in [*history, *(slot for row in accumulators for slot in row)]:
                builder.store(_ZERO, slot)
            with cgutils.for_range_slice(builder, index(0), builder.sub(end, lag), index(WIDTH)) as (time, turn):
                emit_prefetch(builder, builder.add(address, builder.mul(turn, step)))
                earlier = [read(time), *(builder.load(slot) for slot in history)]
                base = builder.add(time, lag)
                low, high = read(base), read(builder.add(base, index(WIDTH)))
                for shift in range(shifts):
                    # Half shuffles, half unaligned loads: either alone starves the multipliers.
                    shuffled = shift % 2 == 1 and WIDTH == 8
                    lanes = range(shift, shift + WIDTH)
                    later = shuffle(builder, low, high, lanes) if shuffled else read(builder.add(base, index(shift)))
                    for row, vector in zip(accumulators, earlier, strict=True):
                        builder.store(builder.fadd(builder.load(row[shift]), builder.fmul(vector, later)), row[shift])
                for slot, vector in zip(history, earlier, strict=False):
                    builder.store(vector, slot)
            for level, row in enumerate(accumulators):
                totals = _lane_totals(builder, [builder.load(slot) for slot in row] + [_ZERO] * (WIDTH - shifts))
                target = vector_at(context, builder, out, sums, builder.add(lag, index(level * WIDTH)), WIDTH)
                builder.store(totals, target, align=8)

        return types.void(x, types.intp, types.intp, out, types.intp, types.intp), emit

    return instruction(tile)


@instruction
def transpose_tile(typing: Any, source: Any, start: Any, stride: Any, target: Any, place: Any, pitch: Any) -> Any:
    """Copy WIDTH rows of WIDTH doubles, `stride` apart from `start`, to columns, `pitch` apart from `place`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def row(kind: Any, layout: Any, number: int) -> Any:
            array, origin, step = layout
            position = builder.add(origin, builder.mul(step, step.type(number)))
            return vector_at(context, builder, kind, array, position, WIDTH)

        rows = [emit_load(builder, row(source, args[:3], number)) for number in range(WIDTH)]
        for _ in range(WIDTH.bit_length() - 1):
            pairs = list(zip(rows[::2], rows[1::2], strict=True))
            rows = [shuffle(builder, *pair, range(parity, 2 * WIDTH, 2)) for parity in (0, 1) for pair in pairs]
        for number, column in enumerate(rows):
            builder.store(column, row(target, args[3:], number), align=8)

    return types.void(source, types.intp, types.intp, target, types.intp, types.intp), emit
