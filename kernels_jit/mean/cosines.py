"""From a series to its first cosines and back.

Cosines are taken from sums over equal blocks, and given back as a parabola in each, so a pass costs little however many
are used. `BLOCKS` coarse blocks have a table. Fine ones, a value each up to `FINE_BLOCKS`, need a recurrence; they are
for a series that is long, or whose trend or high frequencies dwarf its noise at frequency zero.
"""

import math

import numpy as np

from kernels_jit.noise.band import BLOCKS, TERMS
from kernels_jit.primitives.series import fill, seal, sum_before
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import sin_pi
from kernels_jit.runtime.simd import LANES, lane_numbers, load, reverse, rounded, splat, store, total
from kernels_jit.runtime.workspace import Workspace, buffer

FINE_BLOCKS = 4096
_HALF = BLOCKS // 2
_COSINES = np.cos(np.pi * np.outer(np.arange(_HALF) + 0.5, np.arange(1, TERMS + 1)) / BLOCKS)
_BY_TERM = _COSINES.T.copy()
_MIRROR_SIGNS = (-1.0) ** np.arange(1, LANES + 1)
# Roughly, the share of a cosine's square that coarse parabolas miss.
COARSE_ERRORS = ((np.pi * np.arange(1, TERMS + 1) / BLOCKS) ** 3 / 80) ** 2


class CosineWork(Workspace):
    """`blocks` holds a sum or mean for each, and `parabolas` their starts and coefficients. `weights` are by term."""

    blocks: Floats = buffer()
    parabolas: Floats = buffer()
    weights: Floats = buffer()
    lane_sums: Floats = buffer()
    curve: Floats = buffer()

    def __init__(self, length: int) -> None:
        blocks = FINE_BLOCKS if length > FINE_BLOCKS else BLOCKS
        super().__init__(
            blocks=max(min(length, FINE_BLOCKS), BLOCKS) + 2,
            parabolas=4 * blocks,
            weights=TERMS,
            lane_sums=TERMS * LANES,
            curve=length,
        )


@helper
def _blur(term: int, count: int) -> float:
    """What averaging over a fine block leaves of a cosine."""
    return 1 - (math.pi * term / (2 * FINE_BLOCKS)) ** 2 / 6 * max(1 - (FINE_BLOCKS / count) ** 2, 0.0)


@helper
def take_cosines(values: Floats, sums: Floats, band: Record, fine: bool, work: CosineWork, out: Floats) -> None:
    """Write the band's coefficients of a sealed series, whose running sums are given."""
    count, blocks = band.count, work.blocks
    size = min(count, FINE_BLOCKS) if fine else BLOCKS
    width, before, edge = count / size, 0.0, 0.0
    for block in range(size if size != count else 0):
        edge += width
        after = sum_before(sums, edge)
        blocks[block], before = after - before, after
    blocks = blocks if size != count else values
    if not fine:
        signs = load(_MIRROR_SIGNS, 0)
        for index in range(0, TERMS, LANES):
            even = odd = splat(0.0)
            for block in range(0, _HALF if index < band.terms else 0, 2):
                even += load(_COSINES, block * TERMS + index) * (signs * blocks[BLOCKS - 1 - block] + blocks[block])
                odd += load(_COSINES, (block + 1) * TERMS + index) * (
                    signs * blocks[BLOCKS - 2 - block] + blocks[block + 1]
                )
            store(out, index, (even + odd) * load(band.from_blocks, index))
        return
    fill(work.lane_sums, TERMS * LANES, 0.0)
    for block in range(0, size, LANES):
        twice, earlier = sin_pi((lane_numbers() + (block + 0.5)) * (1 / size) + 0.5) * 2.0, load(blocks, block)
        now = earlier * twice * 0.5
        for index in range(band.terms):
            store(work.lane_sums, index * LANES, load(work.lane_sums, index * LANES) + now)
            now, earlier = twice * now - earlier, now
    for index in range(TERMS):
        out[index] = total(load(work.lane_sums, index * LANES)) * math.sqrt(2 / count) / _blur(index + 1, count)


@helper
def _draw_parabolas(size: int, count: int, work: CosineWork) -> None:
    """Write the curve that has the means blocks[1 : size + 1]."""
    means, parabolas, pace, width = work.blocks, work.parabolas, size / count, count / size
    means[0], means[size + 1] = means[1], means[size]
    for block in range(0, size, LANES):  # each in the time from its block's first value
        left, middle, right = load(means, block), load(means, block + 1), load(means, block + 2)
        slope, bend, number = (right - left) * 0.5, (right + left) * 0.5 - middle, lane_numbers() + block
        start = rounded(number * width)
        u = (start + 0.5) * pace - (number + 0.5)
        store(parabolas, block, start)
        store(parabolas, size + block, (u * bend + slope) * u + (middle - bend * (1 / 12)))
        store(parabolas, 2 * size + block, (u * bend * 2.0 + slope) * pace)
        store(parabolas, 3 * size + block, bend * (pace * pace))
    span, curve, levels = int(width) + 1, work.curve, parabolas[size:]
    for block in range(size):  # each overwrites what the last wrote past its own end
        t, time = int(parabolas[block]), lane_numbers()
        stop = t + span
        while True:
            store(curve, t, (time * levels[2 * size + block] + levels[size + block]) * time + levels[block])
            t, time = t + LANES, time + LANES
            if t >= stop:
                break


@helper
def subtract_cosines(values: Floats, coefficients: Floats, band: Record, fine: bool, work: CosineWork) -> None:
    """Subtract the band's cosines, with these coefficients."""
    count, means, weights = band.count, work.blocks, work.weights
    size = min(count, FINE_BLOCKS) if fine else BLOCKS
    if fine:
        for index in range(band.terms):
            weights[index] = coefficients[index] * math.sqrt(2 / count) * _blur(index + 1, count)
        for block in range(0, size, LANES):  # Clenshaw's recurrence
            twice, now = sin_pi((lane_numbers() + (block + 0.5)) * (1 / size) + 0.5) * 2.0, splat(0.0)
            later = now
            for index in range(band.terms - 1, -1, -1):
                now, later = twice * now + (weights[index] - later), now
            store(means, 1 + block, twice * now * 0.5 - later)
    else:
        for index in range(0, TERMS, LANES):
            store(weights, index, load(coefficients, index) * load(band.to_blocks, index))
        for block in range(0, _HALF, LANES):
            even = odd = splat(0.0)
            for index in range(0, band.terms, 2):
                odd += load(_BY_TERM, index * _HALF + block) * weights[index]
                even += load(_BY_TERM, (index + 1) * _HALF + block) * weights[index + 1]
            store(means, 1 + block, even + odd)
            store(means, 1 + BLOCKS - LANES - block, reverse(even - odd))
    curve = means[1:]
    if not fine or size < count:
        _draw_parabolas(size, count, work)
        curve = work.curve
    for t in range(0, count, LANES):
        store(values, t, load(values, t) - load(curve, t))
    seal(values, count)
