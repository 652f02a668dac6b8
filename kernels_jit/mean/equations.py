"""The normal equations X' A' W A X + P, for columns X, the filter A, the weights W and the prior P of the trend.

The splines' coefficients have the cosines' variances: that of cosine k is (g_k - 1) times the noise's spectrum.
"""

import math

import numpy as np

from kernels_jit.mean.columns import (
    BOX,
    COLUMN,
    DECAY,
    HAT,
    LIFETIMES,
    TARGET,
    define,
    define_spline,
    take_roots,
    whiten_column,
)
from kernels_jit.mean.model import Model
from kernels_jit.mean.records import LEVEL, SHOCK, SLOPE
from kernels_jit.mean.smooth import SmoothWork
from kernels_jit.primitives.series import dot, fill
from kernels_jit.records import PADDING, Floats, Integers, Record, Records, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.elementary import sin_pi
from kernels_jit.runtime.simd import LANES, lane_numbers, load, splat, store
from kernels_jit.runtime.workspace import Workspace, buffer, record

MOST_TOGETHER = 96  # events in one system, whose cost grows as their cube
_MOST_SPLINES = 48  # three for two cosines of the band
_BLOCK = 2048  # times whose whitened columns stay in the cache
_COLUMNS = _MOST_SPLINES + MOST_TOGETHER + 16

# An event's size is the sum of the coefficients of up to three `columns`, in so many `slots`, times their `factors`.
# `pruning` writes the rest. So many values come before the event's `rank`, and its jump has that `square`. Of its
# `price`, that much is `allowed` for heavy tails. It is `held` while the decays beside it are still being chosen.
_CONTRAST = np.dtype(
    [("columns", "i8", 3), ("factors", "f8", 3)]
    + [(name, "i8") for name in ("slots", "rank", "held", "dropped")]
    + [(name, "f8") for name in ("size", "variance", "square", "worth", "price", "allowed")]
)


class Equations(Workspace):
    """The `matrix` has rows `pitch` apart: first so many `splines`, then boxes, hats and decays, and the `target`.

    `unsolved` and `solved` keep copies, and the `best` way of pruning it is put aside. `left` lists the events that are
    not dropped, and `prices` has the usual one of each kind.
    """

    state: Record = record(layout(whole="splines target pitch"))
    columns: Records = buffer(COLUMN)
    contrasts: Records = buffer(_CONTRAST)
    left: Integers = buffer(np.int64)
    prices: Floats = buffer()
    matrix: Floats = buffer()
    unsolved: Floats = buffer()
    solved: Floats = buffer()
    best_matrix: Floats = buffer()
    best_contrasts: Records = buffer(_CONTRAST)
    pivot: Floats = buffer()
    roots: Floats = buffer()
    pool: Floats = buffer()

    def __init__(self, length: int) -> None:
        block = min(length + PADDING, _BLOCK)
        super().__init__(
            **dict.fromkeys(("matrix", "unsolved", "solved", "best_matrix"), _COLUMNS**2),
            columns=_COLUMNS,
            contrasts=MOST_TOGETHER,
            best_contrasts=MOST_TOGETHER,
            left=MOST_TOGETHER,
            prices=SHOCK + 1,
            pivot=_COLUMNS,
            roots=block,
            pool=_COLUMNS * (block + PADDING),
        )


@helper
def _set_contrast(contrast: Record, slot: int, column: int, factor: float) -> None:
    contrast.columns[slot] = column
    contrast.factors[slot] = factor
    contrast.slots = slot + 1


@helper
def _add_boxes(events: Records, start: int, stop: int, size: int, work: Equations) -> int:
    for j in range(len(events)):
        if events[j].kind == LEVEL:
            define(work.columns[size], BOX, start, events[j].position, 0.0, 0.0, 0.0)
            _set_contrast(work.contrasts[j], 0, size, -1.0)
            _set_contrast(work.contrasts[j], 1, size + 1, 1.0)
            start = events[j].position
            size += 1
    define(work.columns[size], BOX, start, stop, 0.0, 0.0, 0.0)
    return size + 1


@helper
def _add_hats(events: Records, start: int, stop: int, size: int, work: Equations) -> int:
    """There is none at the start, as the boxes hold the constant. The last peaks at the end."""
    before = -1
    for j in range(len(events) + 1):
        if j < len(events) and events[j].kind != SLOPE:
            continue
        peak = events[j].position if j < len(events) else stop
        rate = 1 / max(peak - start, 1)
        define(work.columns[size], HAT, start, stop, float(peak), rate, 0.0)
        if before >= 0:
            work.columns[size - 1].stop = peak
            work.columns[size - 1].fall = -rate
            work.contrasts[before].factors[1] -= rate
            _set_contrast(work.contrasts[before], 2, size, rate)
        if j < len(events):
            _set_contrast(work.contrasts[j], 0, size - 1, rate if before >= 0 else 0.0)
            _set_contrast(work.contrasts[j], 1, size, -rate)
        before = j
        start = peak
        size += 1
    return size


@helper
def _add_decays(events: Records, count: int, size: int, work: Equations) -> int:
    for j in range(len(events)):
        if events[j].kind == SHOCK:
            reach = int(LIFETIMES * events[j].decay)
            peak = min(events[j].position, count - 1)
            start = peak if events[j].position < count else max(count - reach, 0)
            define(work.columns[size], DECAY, start, min(peak + reach, count), float(peak), 1 / events[j].decay, 0.0)
            _set_contrast(work.contrasts[j], 0, size, 1.0)
            size += 1
    return size


@helper
def splines_for(smooth: SmoothWork) -> int:
    """Enough of them to draw each cosine that has a say in the trend."""
    needed = 0
    for index in range(smooth.band.terms):
        needed = index + 1 if smooth.share[index] > 0.05 else needed
    return min(3 * needed // 2 + 2, _MOST_SPLINES) if needed else 0


@helper
def set_columns(events: Records, start: int, stop: int, splines: int, model: Model, work: Equations) -> None:
    """Define the columns for the events between two times, and each event's contrast."""
    count = model.state.count
    for number in range(splines):
        define_spline(work.columns[number], number, splines, count)
    size = _add_boxes(events, start, stop, splines, work)
    if model.state.line:
        size = _add_hats(events, start, stop, size, work)
    size = _add_decays(events, count, size, work)
    for j in range(size):
        stop = max(stop, work.columns[j].stop)
        start = min(start, work.columns[j].start)
    define(work.columns[size], TARGET, start, stop, 0.0, 0.0, 0.0)
    work.state.splines = splines
    work.state.target = size
    work.state.pitch = (size + LANES) // LANES * LANES


@helper
def _add_block(start: int, stop: int, model: Model, work: Equations) -> None:
    pitch = work.state.pitch
    take_roots(start, stop, model, work.roots)
    place = 0
    for i in range(work.state.target + 1):
        column = work.columns[i]
        column.place = place
        whiten_column(column, start, stop, work.roots, model, work.pool)
        place += column.last - column.first
        for j in range(i + 1 if column.last > column.first else 0):
            other = work.columns[j]
            first = max(column.first, other.first)
            overlap = min(column.last, other.last) - first
            if overlap > 0:
                own = work.pool[column.place + first - column.first :]
                work.matrix[i * pitch + j] += dot(own, work.pool[other.place + first - other.first :], overlap)
                work.matrix[j * pitch + i] = work.matrix[i * pitch + j]


@helper
def _add_prior(model: Model, smooth: SmoothWork, work: Equations) -> None:
    """Add sum_k p_k cos_k(i) cos_k(j), which is a sum of two terms: one in i - j, and one in i + j."""
    splines = work.state.splines
    sums = work.pivot
    unit = model.state.count / (splines * splines * model.noise.innovation)
    precisions = smooth.scratch
    for k in range(splines):
        index = min(max(k - 1, 0), smooth.band.terms - 1)
        share = smooth.share[index] if k - 1 == index else 0.0
        blur = 1 - (math.pi * k / splines) ** 2 / 4 if share else 1.0  # of a squared cosine, by the splines
        precisions[k] = unit * smooth.response[index] * max(blur, 0.2) * (1 - share) / max(share, 1e-4)
    for lag in range(0, 2 * splines, LANES):
        first = sin_pi((lane_numbers() + lag) / splines + 0.5)
        now = first
        before = splat(1.0)
        series = splat(precisions[0] / 2)
        for k in range(1, splines):
            series += now * precisions[k]
            now, before = first * now * 2.0 - before, now
        store(sums, lag, series)
    for i in range(splines):
        for j in range(splines):
            work.matrix[i * work.state.pitch + j] += sums[abs(i - j)] + sums[i + j + 1]


@helper
def fill_matrix(events: Records, model: Model, smooth: SmoothWork, work: Equations) -> None:
    """Write the equations of the columns that are set, with the residuals for a target."""
    target = work.columns[work.state.target]
    fill(work.matrix, (work.state.target + 1) * work.state.pitch, 0.0)
    reach = min(target.stop + 2 * model.noise.order, model.state.count)
    end = (reach + LANES - 1) // LANES * LANES
    for start in range(target.start // LANES * LANES, end, _BLOCK):
        _add_block(start, min(start + _BLOCK, end), model, work)
    if work.state.splines:
        _add_prior(model, smooth, work)


@helper
def update(first: int, factor: float, work: Equations) -> None:
    """Add `factor` times the outer product of `work.pivot` to the matrix, from one row and column on."""
    pitch = work.state.pitch
    matrix = work.matrix
    pivot = work.pivot
    for i in range(first, work.state.target + 1):
        scaled = pivot[i] * factor
        if scaled != 0:  # most columns do not overlap
            for j in range(first // LANES * LANES, pitch, LANES):
                store(matrix, i * pitch + j, load(matrix, i * pitch + j) + load(pivot, j) * scaled)
