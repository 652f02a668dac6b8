"""The smooth part of the mean, and the working model of the noise that decides how much of it there is."""

import math

from kernels_jit.mean.cosines import COARSE_ERRORS, FINE_BLOCKS, CosineWork, subtract_cosines, take_cosines
from kernels_jit.noise.autoregression import AUTOREGRESSION, fit_autoregression, reflected_products
from kernels_jit.noise.band import BAND, LOW_BINS, TERMS, add_band
from kernels_jit.noise.candidates import CANDIDATES, best_candidate, fit_candidates, products_of
from kernels_jit.noise.trends import BIN_OF_TERM, INVERSE_SHAPES, TRENDS, propose_trends
from kernels_jit.primitives.series import accumulate, dot, fill, seal
from kernels_jit.primitives.windows import cosine_sums
from kernels_jit.records import MAX_TAPS, Floats, Record, layout
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, lane_numbers, load, maximum, splat, store, total
from kernels_jit.runtime.workspace import Workspace, buffer, part, record

_DROWNING = 5.0  # the variance over v at which the blocks let in too much of the high frequencies
_VISIBLE = 1.0  # innovations' worth of squares that coarse blocks may leave
_STRICTER = 4.0  # a coefficient costs this much more in the one model that is chosen than among those averaged
_DOMINANT = 0.9  # a band that holds this share of the squares is taken out before the rest is measured


_STATE = layout(whole="trend", real="deviance leverage variance parabola", flags="fine")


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
    sums: Floats = buffer()
    cosines: CosineWork = part(CosineWork)

    def __init__(self, length: int) -> None:
        banded = dict.fromkeys(("observed", "removed", "share", "response", "lost", "change", "squares"), TERMS)
        super().__init__(
            **banded, products=MAX_TAPS, binned=LOW_BINS * MAX_TAPS, sums=length, cosines=CosineWork(length)
        )


@helper
def subtract_polynomial(residuals: Floats, count: int, level: float, line: float, parabola: float) -> None:
    """Subtract level + line u + parabola (u^2 - 1/12), where u runs from -1/2 to 1/2."""
    u, level = (lane_numbers() + 0.5) / count - 0.5, level - parabola / 12
    for t in range(0, count, LANES):
        store(residuals, t, load(residuals, t) - ((u * parabola + line) * u + level))
        u += LANES / count
    seal(residuals, count)


@helper
def subtract_line(residuals: Floats, count: int) -> None:
    """Subtract the least-squares line."""
    times, moment, level = lane_numbers() - (count - 1) / 2, splat(0.0), splat(0.0)
    for t in range(0, count, LANES):
        moment, times = moment + times * load(residuals, t), times + LANES
        level += load(residuals, t)
    rise = total(moment) * 12 / (float(count) ** 2 - 1)
    subtract_polynomial(residuals, count, total(level) / count, rise, 0.0)


@helper
def _remove_change(residuals: Floats, work: SmoothWork) -> None:
    """Subtract the cosines with the coefficients `work.change`, and count them as removed."""
    for index in range(0, TERMS, LANES):
        store(work.removed, index, load(work.removed, index) + load(work.change, index))
    subtract_cosines(residuals, work.change, work.band, work.state.fine, work.cosines)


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
    _remove_change(residuals, work)
    return float(max(total(missed) / work.model.innovation, 1e-9))


@helper
def restore_cosines(residuals: Floats, kept: int, work: SmoothWork) -> None:
    """Put back what has been removed of the band, but for the first `kept` cosines."""
    for index in range(0, TERMS, LANES):
        store(work.change, index, head(load(work.removed, index), kept - index) - load(work.removed, index))
    if dot(work.change, work.change, TERMS) > 0:
        _remove_change(residuals, work)


@helper
def observe(residuals: Floats, work: SmoothWork) -> None:
    """Write the residuals' running sums, their cosines to `work.change`, and the series' to `work.observed`."""
    accumulate(residuals, work.band.count, work.sums)
    take_cosines(residuals, work.sums, work.band, work.state.fine, work.cosines, work.change)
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
def _fit_once(residuals: Floats, smooth: bool, most: int, tuning: Record, work: SmoothWork, low: Record) -> None:
    band, state, squares, change = work.band, work.state, work.squares, work.change
    count, lags = band.count, most + 1
    for attempt in range(3):
        observe(residuals, work)
        band_squares = dot(change, change, TERMS) if smooth and attempt < 2 else 0.0
        if band_squares <= _DOMINANT * dot(residuals, residuals, count):
            break
        _remove_change(residuals, work)
    reflected_products(residuals, count, lags, work.sums[count] / count, work.products)
    low.orders, state.variance = most, work.products[0] / count
    for index in range(0, TERMS, LANES):
        margin = load(band.margin, index) * load(change, index) * load(change, index)
        store(squares, index, margin - load(change, index) * load(change, index))
        store(low.powers, index, maximum(0.0, load(work.observed, index) * load(work.observed, index) - margin))
    add_band(band, squares, 0, band.terms, lags, work.products, low.rest[:])
    for index in range(0, TERMS, LANES):
        store(squares, index, load(low.powers, index) * (1.0 - load(work.share, index)))
    add_band(band, squares, 0, band.terms, lags, low.rest[:], work.products)
    penalty = math.log(1 + count / 4) + tuning.order_penalty + _STRICTER
    _fit_noise(most, penalty, work)

    # What the other parts of the mean have absorbed is put back at the level that the noise has there.
    for index in range(0, TERMS, LANES):
        lost = head(load(work.lost, index), band.terms - index)
        store(low.powers, index, load(low.powers, index) + lost * work.model.innovation / load(work.response, index))
        store(low.kept, index, head(1.0 - lost, band.terms - index))
    orders, found = min(work.model.order + 1, most), work.candidates
    propose_trends(low, band, orders, smooth, tuning, work.binned, found)
    fit_candidates(found, TRENDS, orders, count, 1.0, tuning.order_penalty + _STRICTER)
    trend, order, state.deviance = best_candidate(found, TRENDS, orders)
    state.leverage = found.leverage[order, trend]
    if trend != state.trend:
        for index in range(TERMS):
            work.share[index] = 1 - INVERSE_SHAPES[BIN_OF_TERM[index], trend]
            squares[index] = low.powers[index] * INVERSE_SHAPES[BIN_OF_TERM[index], trend]
        add_band(band, squares, 0, band.terms, lags, low.rest[:], work.products)
        state.trend, order = trend, most
    else:
        products_of(found, trend, order, work.products)
    _fit_noise(order, penalty, work)


@helper
def fit_working_model(
    residuals: Floats, smooth: bool, most: int, tuning: Record, work: SmoothWork, low: Record
) -> None:
    """Choose the trend's shape and an autoregression of order up to `most`, and write the series' `LOW_POWERS`.

    It may move some of the band between the residuals and `removed`; `follow_model` settles that.
    """
    while True:
        _fit_once(residuals, smooth, most, tuning, work, low)
        missed = splat(0.0)
        for index in range(0, TERMS, LANES):
            missed += (
                load(work.observed, index)
                * load(work.observed, index)
                * load(work.share, index)
                * load(COARSE_ERRORS, index)
            )
        drowned = low.rest[0] * work.model.level > _DROWNING * work.model.innovation * work.band.count
        if work.state.fine or not (drowned or total(missed) > _VISIBLE * work.model.innovation):
            return
        restore_cosines(residuals, 0, work)
        work.state.fine = True


@helper
def start_smooth(work: SmoothWork) -> None:
    """Forget the last series."""
    fill(work.removed, TERMS, 0.0)
    fill(work.share, TERMS, 0.0)
    fill(work.lost, TERMS, 0.0)
    work.state.trend, work.state.parabola, work.state.fine = 0, 0.0, work.band.count > 2 * FINE_BLOCKS
