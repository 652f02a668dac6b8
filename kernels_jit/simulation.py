"""Simulated noise. Recursions run across series, which are the lanes of a time-major block."""

import math

from kernels_jit.random import STREAMS, write_draws
from kernels_jit.records import Floats, Integers
from kernels_jit.runtime.compiler import helper, loop, ordinary_loop
from kernels_jit.runtime.simd import LANES, WIDTH, load, root, store
from kernels_jit.runtime.tiles import transpose_tile

GROUP = STREAMS  # series that are drawn and filtered together, so that they stay in cache


@ordinary_loop
def run_recursion(
    shocks: Floats, ar: Floats, ma: Floats, pairs: Floats, bilinear: float, arch: float, out: Floats
) -> None:
    """Write, from a start at zero, with e the shocks and j counted from 1:

    Z_t = sqrt(1 + arch Z_{t-1}^2) e_t + bilinear Z_{t-1} e_{t-1}
          + the sums of ar_j Z_{t-j}, ma_j e_{t-j} and pairs_j e_{t-j} e_{t-j-1}.

    A plain autoregression may be written over its shocks. Nothing is fused, so the bits are the same on every CPU.
    """
    length, lanes = shocks.shape
    for t in range(length):
        now, shock = out[t], shocks[t]
        if t > 0 and (arch != 0 or bilinear != 0):
            last, last_shock = out[t - 1], shocks[t - 1]
            for i in range(lanes):
                now[i] = math.sqrt(1 + arch * last[i] * last[i]) * shock[i] + bilinear * last[i] * last_shock[i]
        elif out.ctypes.data != shocks.ctypes.data:
            for i in range(lanes):
                now[i] = shock[i]
        for j in range(min(len(ar), t)):
            weight, past = ar[j], out[t - 1 - j]
            for i in range(lanes):
                now[i] += weight * past[i]
        for j in range(min(len(ma), t)):
            weight, past = ma[j], shocks[t - 1 - j]
            for i in range(lanes):
                now[i] += weight * past[i]
        for j in range(min(len(pairs), t - 1)):
            weight, past, older = pairs[j], shocks[t - 1 - j], shocks[t - 2 - j]
            for i in range(lanes):
                now[i] += weight * past[i] * older[i]


@helper
def _respond(
    shocks: Floats,
    length: int,
    width: int,
    ar: Floats,
    ma: Floats,
    pairs: Floats,
    bilinear: float,
    arch: float,
    out: Floats,
) -> None:
    """`run_recursion` for `width` series, flat. What a vector writes beyond one time, the next overwrites."""
    for t in range(length):
        for place in range(t * width, (t + 1) * width, LANES):
            value = load(shocks, place)
            if t > 0 and (arch != 0 or bilinear != 0):
                last = load(out, place - width)
                value = root(last * last * arch + 1.0) * value + last * load(shocks, place - width) * bilinear
            for j in range(min(len(ma), t)):
                value += load(shocks, place - (j + 1) * width) * ma[j]
            for j in range(min(len(pairs), t - 1)):
                value += load(shocks, place - (j + 1) * width) * load(shocks, place - (j + 2) * width) * pairs[j]
            for j in range(min(len(ar), t)):
                value += load(out, place - (j + 1) * width) * ar[j]
            store(out, place, value)


@loop
def draw_rows(
    state: Integers,
    law: int,
    df: float,
    ar: Floats,
    ma: Floats,
    pairs: Floats,
    bilinear: float,
    arch: float,
    burn_in: int,
    scratch: Floats,
    out: Floats,
) -> None:
    """Write a series to each row of `out`. Both rows of `scratch` hold a group, and twice `STREAMS` more."""
    count, n = out.shape
    shocks = scratch[0]
    responses = scratch[1]
    for first in range(0, count, GROUP):
        width = min(GROUP, count - first)
        size = (burn_in + n) * width
        write_draws(state, law, df, shocks[size : size + 2 * STREAMS], shocks[:size])
        _respond(shocks, burn_in + n, width, ar, ma, pairs, bilinear, arch, responses)
        tiled = n - n % WIDTH if width == GROUP else 0
        for t in range(0, tiled, WIDTH):
            for i in range(0, GROUP, WIDTH):
                transpose_tile(responses, (burn_in + t) * GROUP + i, GROUP, out, (first + i) * n + t, n)
        for i in range(width):
            for t in range(tiled, n):
                out[first + i, t] = responses[(burn_in + t) * width + i]
