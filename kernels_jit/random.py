"""Random draws across the lanes of a vector, from Blackman and Vigna's xoshiro256++.

There are 16 independent streams whatever the CPU, and draw i comes from stream i mod 16. From uniform u and v:

    normal    sqrt(-2 log u) cos(2 pi v), and the same with the sine   (Box and Muller, 1958)
    Laplace   -log u, with the sign of v - 1/2
    Student   sqrt(df (u^(-2 / df) - 1)) cos(2 pi v)                   (Bailey, 1994)

u takes all 64 bits, so the normal's tails are true to over 9 standard deviations.
"""

from typing import Any

from llvmlite import ir
from numba.core import types

from kernels_jit.records import Floats, Integers
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.elementary import exponential, logarithm, sin_pi
from kernels_jit.runtime.simd import (
    LANES,
    LLVM_VECTOR,
    VECTOR,
    instruction,
    maximum,
    root,
    store,
    vector_at,
    where_greater,
)

STREAMS = 16
STATE_WORDS = 4  # of each stream; the state holds the first word of all, then the second, and so on
UNIFORM, NORMAL, LAPLACE, STUDENT = range(4)
_WORDS = ir.VectorType(ir.IntType(64), LANES)
_ONE = 0x3FF << 52  # its bits, to which 52 more add a fraction
_SMALL = 1e-3  # below which exp(x) - 1 is its series


def _rotated(builder: Any, words: Any, bits: int) -> Any:
    return builder.or_(builder.shl(words, _WORDS([bits] * LANES)), builder.lshr(words, _WORDS([64 - bits] * LANES)))


def _fraction(builder: Any, bits: Any) -> Any:
    """Emit 52 bits as a number from 0 up to 1."""
    above_one = builder.bitcast(builder.or_(bits, _WORDS([_ONE] * LANES)), LLVM_VECTOR)
    return builder.fsub(above_one, LLVM_VECTOR([1.0] * LANES))


@instruction
def _uniform(typing: Any, state: Any, first: Any) -> Any:
    """Advance a vector of streams, and give (output + 1/2) / 2^64 of each."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        starts = [builder.add(args[1], args[1].type(word * STREAMS)) for word in range(STATE_WORDS)]
        pointers = [vector_at(context, builder, state, args[0], start, LANES) for start in starts]
        a, b, c, d = (builder.load(pointer, align=8) for pointer in pointers)
        output = builder.add(_rotated(builder, builder.add(a, d), 23), a)
        c = builder.xor(c, a)
        d = builder.xor(d, b)
        shifted = builder.shl(b, _WORDS([17] * LANES))
        following = builder.xor(a, d), builder.xor(b, c), builder.xor(c, shifted), _rotated(builder, d, 45)
        for words, pointer in zip(following, pointers, strict=True):
            builder.store(words, pointer, align=8)

        high = _fraction(builder, builder.lshr(output, _WORDS([12] * LANES)))
        low = _fraction(builder, builder.and_(output, _WORDS([0xFFF] * LANES)))
        low = builder.fadd(builder.fmul(low, LLVM_VECTOR([2.0**-12] * LANES)), LLVM_VECTOR([2.0**-65] * LANES))
        return builder.fadd(high, low)

    return VECTOR(state, types.intp), emit


@helper
def _fill_rounds(state: Integers, law: int, df: float, out: Floats) -> None:
    for start in range(0, len(out), 2 * STREAMS if law == NORMAL else STREAMS):
        for first in range(0, STREAMS, LANES):
            u = _uniform(state, first)
            if law == UNIFORM:
                store(out, start + first, u)
                continue
            depth = maximum(0.0 - logarithm(u), 0.0)
            angle = 2.0 * _uniform(state, first)
            if law == NORMAL:
                radius = root(2.0 * depth)
                store(out, start + first, radius * sin_pi(angle + 0.5))
                store(out, start + STREAMS + first, radius * sin_pi(angle))
            elif law == LAPLACE:
                store(out, start + first, where_greater(angle, 1.0, depth, 0.0 - depth))
            else:
                power = depth * (2 / df)
                series = power * (1.0 + power * (0.5 + power * (1 / 6)))
                growth = where_greater(power, _SMALL, exponential(power) - 1.0, series)
                store(out, start + first, root(growth * df) * sin_pi(angle + 0.5))


@helper
def write_draws(state: Integers, law: int, df: float, spare: Floats, out: Floats) -> None:
    """Write draws of a law in its standard form. `spare` has room for one round of twice `STREAMS`."""
    whole = len(out) - len(out) % len(spare)
    _fill_rounds(state, law, df, out[:whole])
    if whole < len(out):
        _fill_rounds(state, law, df, spare)
        for i in range(whole, len(out)):
            out[i] = spare[i - whole]


@loop
def fill_draws(state: Integers, law: int, df: float, spare: Floats, out: Floats) -> None:
    """`write_draws`, for Python."""
    write_draws(state, law, df, spare, out)
