"""The smooth part of the mean, and the working model of the noise that decides how much of it there is.

Cosines are taken from sums over `BLOCKS` equal stretches, and given back as a parabola in each, so a pass costs the
same however many are used. What that misses stays in the residuals, and the next pass sees it.
"""

import math

import numpy as np

from kernels_jit.noise.autoregression import AUTOREGRESSION, fit_autoregression, reflected_products
from kernels_jit.noise.band import BAND, BLOCKS, LOW_BINS, TERMS, add_band
from kernels_jit.noise.candidates import CANDIDATES, SHAPES, best_candidate, fit_candidates, products_of
from kernels_jit.noise.trends import BIN_OF_TERM, INVERSE_SHAPES, propose_trends
from kernels_jit.primitives.series import accumulate, dot, fill, seal, sum_before
from kernels_jit.primitives.windows import cosine_sums
from kernels_jit.records import MAX_TAPS, Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, lane_numbers, load, maximum, splat, store, total
from kernels_jit.runtime.workspace import Workspace, buffer, record

_HALF = BLOCKS // 2
_COSINES = np.cos(np.pi * np.outer(np.arange(_HALF) + 0.5, np.arange(1, TERMS + 1)) / BLOCKS)
_BY_TERM = _COSINES.T.copy()
_MIRROR_SIGNS = (-1.0) ** np.arange(1, LANES + 1)
SLOWEST = 5  # cosines that no season can be mistaken for
_DOMINANT = 0.9  # a band that holds this share of the squares is taken out before the rest is measured


_STATE = layout(whole="trend", real="deviance leverage variance parabola")


class SmoothWork(Workspace):
    """Over the band: `observed` is the series less its other parts, and `removed` what the residuals lack of that.

    The working model would remove `share` of each, and its filter has the squared `response` there. `lost` is the
    share that the other parts have absorbed. `sums` are the residuals' running sums.
    """

    state: Record = record(_STATE)
    band: Record = record(BAND)
    model: Record = record(AUTOREGRESSION)
    candidates: Record = record(CANDIDATES)
    observed: Floats = buffer()
    removed: Floats = buffer()
    share: Floats = buffer()
    response: Floats = buffer()
    lost: Floats = buffer()
    change: Floats = buffer()
    squares: Floats = buffer()
    products: Floats = buffer()
    binned: Floats = buffer()
    blocks: Floats = buffer()
    curve: Floats = buffer()
    sums: Floats = buffer()

    def __init__(self, length: int) -> None:
        banded = dict.fromkeys(("observed", "removed", "share", "response", "lost", "change", "squares"), TERMS)
        super().__init__(
            **banded, products=MAX_TAPS, binned=LOW_BINS * MAX_TAPS, blocks=BLOCKS + 2, curve=length, sums=length
        )


@helper
def take_cosines(work: SmoothWork, out: Floats) -> None:
    """Write the band's coefficients of the series whose running sums are `work.sums`."""
    blocks, width, before = work.blocks, work.band.count / BLOCKS, 0.0
    for block in range(BLOCKS):
        after = sum_before(work.sums, (block + 1) * width)
        blocks[block], before = after - before, after
    signs = load(_MIRROR_SIGNS, 0)
    for index in range(0, TERMS, LANES):
        even = odd = splat(0.0)
        for block in range(0, _HALF if index < work.band.terms else 0, 2):
            even += load(_COSINES, block * TERMS + index) * (signs * blocks[BLOCKS - 1 - block] + blocks[block])
            odd += load(_COSINES, (block + 1) * TERMS + index) * (signs * blocks[BLOCKS - 2 - block] + blocks[block + 1])
        store(out, index, (even + odd) * load(work.band.from_blocks, index))


@helper
def subtract_polynomial(residuals: Floats, count: int, level: float, line: float, parabola: float) -> None:
    """Subtract level + line u + parabola (u^2 - 1/12), where u runs from -1/2 to 1/2."""
    times = (lane_numbers() + 0.5) / count - 0.5
    for t in range(0, count, LANES):
        u = times + t / count
        store(residuals, t, load(residuals, t) - ((u * parabola + line) * u + (level - parabola / 12)))
    seal(residuals, count)


@helper
def subtract_line(residuals: Floats, count: int) -> None:
    """Subtract the least-squares line."""
    times, moment, level = lane_numbers() - (count - 1) / 2, splat(0.0), splat(0.0)
    for t in range(0, count, LANES):
        moment += (times + t) * load(residuals, t)
        level += load(residuals, t)
    rise = total(moment) * 12 / (float(count) ** 2 - 1)
    subtract_polynomial(residuals, count, total(level) / count, rise, 0.0)


@helper
def subtract_cosines(residuals: Floats, work: SmoothWork) -> None:
    """Subtract the cosines with the coefficients `work.change`, and count them as removed."""
    count, means, change = work.band.count, work.blocks, work.change
    for index in range(0, TERMS, LANES):
        store(work.removed, index, load(work.removed, index) + load(change, index))
        store(change, index, load(change, index) * load(work.band.to_blocks, index))
    for block in range(0, _HALF, LANES):
        even = odd = splat(0.0)
        for index in range(0, work.band.terms, 2):
            odd += load(_BY_TERM, index * _HALF + block) * change[index]
            even += load(_BY_TERM, (index + 1) * _HALF + block) * change[index + 1]
        store(means, 1 + block, even + odd)
        store(work.squares, 0, even - odd)
        for lane in range(LANES):
            means[BLOCKS - block - lane] = work.squares[lane]
    means[0], means[BLOCKS + 1] = means[1], means[BLOCKS]
    pace, width, start, curve = BLOCKS / count, count / BLOCKS, 0, work.curve
    lanes = (lane_numbers() + 0.5) * pace - 0.5
    for block in range(BLOCKS):  # each overwrites what the last wrote past its own end
        left, middle, right, stop = means[block], means[block + 1], means[block + 2], int((block + 1) * width + 0.5)
        slope, bend = (right - left) / 2, (right + left) / 2 - middle
        while start < stop:
            u = lanes + (start * pace - block)
            store(curve, start, (u * bend + slope) * u + (middle - bend / 12))
            start += LANES
        start = stop
    for t in range(0, count, LANES):
        store(residuals, t, load(residuals, t) - load(curve, t))
    seal(residuals, count)


@helper
def follow_model(residuals: Floats, work: SmoothWork) -> float:
    """Remove the working model's share of the band, no more and no less.

    Returns the deviance of what the blocks may have missed of the change, which is 0 only if there is none.
    """
    missed = splat(0.0)
    for index in range(0, TERMS, LANES):
        change = load(work.share, index) * load(work.observed, index) - load(work.removed, index)
        store(work.change, index, change)
        missed += change * change * load(work.band.margin, index) * load(work.response, index)
    if dot(work.change, work.change, TERMS) <= 1e-4 * work.model.innovation:
        return 0.0
    subtract_cosines(residuals, work)
    return float(max(total(missed) / work.model.innovation, 1e-9))


@helper
def restore_cosines(residuals: Floats, work: SmoothWork) -> None:
    """Put back what has been removed of the band, but for the first few cosines."""
    for index in range(0, TERMS, LANES):
        store(work.change, index, head(load(work.removed, index), SLOWEST - index) - load(work.removed, index))
    subtract_cosines(residuals, work)


@helper
def observe(residuals: Floats, work: SmoothWork) -> None:
    """Write the residuals' running sums, their cosines to `work.change`, and the series' to `work.observed`."""
    accumulate(residuals, work.band.count, work.sums)
    take_cosines(work, work.change)
    for index in range(0, TERMS, LANES):
        store(work.observed, index, load(work.removed, index) + load(work.change, index))


@helper
def _fit_noise(orders: int, penalty: float, work: SmoothWork) -> None:
    model, band = work.model, work.band
    fit_autoregression(work.products, orders, band.count, penalty, model)
    cosine_sums(model.spike[:], model.order + 1, band.grid, work.response)
    for index in range(0, TERMS, LANES):
        store(work.response, index, model.level - load(band.grid, index) * load(work.response, index))


@helper
def fit_working_model(residuals: Floats, smooth: bool, tuning: Record, work: SmoothWork, low: Record) -> None:
    """Choose the trend's shape and the autoregression, and write the series' `LOW_POWERS`.

    It may move some of the band between the residuals and `removed`; `follow_model` settles that.
    """
    band, state, squares, change = work.band, work.state, work.squares, work.change
    count, lags = band.count, band.orders + 1
    for attempt in range(3):
        observe(residuals, work)
        reflected_products(residuals, count, lags, work.sums[count] / count, work.products)
        if attempt == 2 or not smooth or dot(change, change, TERMS) <= _DOMINANT * work.products[0]:
            break
        subtract_cosines(residuals, work)
    state.variance = work.products[0] / count
    for index in range(0, TERMS, LANES):
        margin = load(band.margin, index) * load(change, index) * load(change, index)
        store(squares, index, margin - load(change, index) * load(change, index))
        store(low.powers, index, maximum(0.0, load(work.observed, index) * load(work.observed, index) - margin))
    add_band(band, squares, 0, band.terms, lags, work.products, low.rest[:])
    for index in range(0, TERMS, LANES):
        store(squares, index, load(low.powers, index) * (1.0 - load(work.share, index)))
    add_band(band, squares, 0, band.terms, lags, low.rest[:], work.products)
    penalty = math.log(1 + count / 4) + tuning.order_penalty + tuning.s
    _fit_noise(band.orders, penalty, work)

    # What the other parts of the mean have absorbed is put back at the level that the noise has there.
    for index in range(0, TERMS, LANES):
        lost = head(load(work.lost, index), band.terms - index)
        store(low.powers, index, load(low.powers, index) + lost * work.model.innovation / load(work.response, index))
        store(low.kept, index, head(1.0 - lost, band.terms - index))
    orders, found = min(work.model.order + 1, band.orders), work.candidates
    propose_trends(low, band, orders, smooth, tuning, work.binned, found)
    fit_candidates(found, SHAPES, orders, count, 1.0, tuning.order_penalty + tuning.s, tuning.r)
    trend, order, state.deviance = best_candidate(found, SHAPES, orders)
    state.leverage = found.leverage[order, trend]
    if trend != state.trend:
        for index in range(TERMS):
            work.share[index] = 1 - INVERSE_SHAPES[BIN_OF_TERM[index], trend]
            squares[index] = low.powers[index] * INVERSE_SHAPES[BIN_OF_TERM[index], trend]
        add_band(band, squares, 0, band.terms, lags, low.rest[:], work.products)
        state.trend, order = trend, band.orders
    else:
        products_of(found, trend, order, work.products)
    _fit_noise(order, penalty, work)


@helper
def start_smooth(work: SmoothWork) -> None:
    """Forget the last series."""
    fill(work.removed, TERMS, 0.0)
    fill(work.share, TERMS, 0.0)
    fill(work.lost, TERMS, 0.0)
    work.state.trend, work.state.parabola = 0, 0.0
