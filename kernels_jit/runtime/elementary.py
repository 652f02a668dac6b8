"""Logarithm, exponential and sine of a vector, as polynomials: LLVM would call the C library for each lane."""

import math
from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from kernels_jit.runtime.simd import LANES, LLVM_VECTOR, VECTOR, instruction, larger, smaller

_BITS = ir.VectorType(ir.IntType(64), LANES)
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which the low bits then hold
_ROUNDER_BITS = 0x4338 << 48
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


def _real(value: float) -> Any:
    return LLVM_VECTOR([float(value)] * LANES)


def _whole(value: int) -> Any:
    return _BITS([value] * LANES)


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    value = _real(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = builder.fadd(builder.fmul(value, x), _real(coefficient))
    return value


@instruction
def logarithm(typing: Any, vector: Any) -> Any:
    """The natural logarithm of positive, normal numbers, to about 1e-12."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], _BITS)
        power = builder.ashr(builder.sub(bits, _whole(_ROOT_HALF_BITS)), _whole(52))
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(power, _whole(52))), LLVM_VECTOR)
        twos = builder.fsub(builder.bitcast(builder.add(power, _whole(_ROUNDER_BITS)), LLVM_VECTOR), _real(_ROUNDER))
        z = builder.fdiv(builder.fsub(mantissa, _real(1)), builder.fadd(mantissa, _real(1)))
        series = _polynomial(builder, builder.fmul(z, z), [2 / (2 * j + 1) for j in range(7)])
        return builder.fadd(builder.fmul(z, series), builder.fmul(twos, _real(math.log(2))))

    return VECTOR(VECTOR), emit


@instruction
def rough_logarithm(typing: Any, vector: Any) -> Any:
    """The natural logarithm of positive, normal numbers, to 0.03: their bits, read as a number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.lshr(builder.bitcast(args[0], _BITS), _whole(13))
        whole = builder.fsub(builder.bitcast(builder.add(bits, _whole(_ROUNDER_BITS)), LLVM_VECTOR), _real(_ROUNDER))
        return builder.fsub(builder.fmul(whole, _real(math.log(2) / 2**39)), _real(1023 * math.log(2) - 0.03))

    return VECTOR(VECTOR), emit


@instruction
def exponential(typing: Any, vector: Any) -> Any:
    """exp(x) for x up to 700, to about 1e-11. Below -700 it stays at exp(-700)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x = larger(builder, _real(-700), args[0])
        rounded = builder.fadd(builder.fmul(x, _real(1 / math.log(2))), _real(_ROUNDER))
        rest = builder.fsub(x, builder.fmul(builder.fsub(rounded, _real(_ROUNDER)), _real(math.log(2))))
        series = _polynomial(builder, rest, [1 / math.factorial(j) for j in range(10)])
        power = builder.shl(builder.bitcast(rounded, _BITS), _whole(52))
        return builder.bitcast(builder.add(builder.bitcast(series, _BITS), power), LLVM_VECTOR)

    return VECTOR(VECTOR), emit


@instruction
def sin_pi(typing: Any, vector: Any) -> Any:
    """sin(pi x), to rounding."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        even = builder.fsub(builder.fadd(args[0], _real(2 * _ROUNDER)), _real(2 * _ROUNDER))
        x = builder.fsub(args[0], even)
        x = larger(builder, smaller(builder, x, builder.fsub(_real(1), x)), builder.fsub(_real(-1), x))
        taylor = [(-1) ** j * math.pi ** (2 * j + 1) / math.factorial(2 * j + 1) for j in range(11)]
        return builder.fmul(x, _polynomial(builder, builder.fmul(x, x), taylor))

    return VECTOR(VECTOR), emit
