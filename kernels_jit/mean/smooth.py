"""The autoregression a and the smooth trend, chosen together.

Let c_k be the cosine transform of noise plus trend, at w_k = pi k / n. A trend makes the variance of c_k a factor g_k
larger than the noise alone would. Among a few shapes g, and all orders of a, the choice minimises Whittle's deviance

    n log sum_k c_k^2 |a(w_k)|^2 / g_k + sum_k log g_k + prices.

The trend is then the share 1 - 1 / g_k of each cosine. It is integrated out, not fitted term by term: each fitted term
would lower the residuals' correlation and make the next look significant, until persistent noise was all trend.
"""

import math

from kernels_jit.mean.cosines import draw_cosines, take_cosines
from kernels_jit.mean.model import LEAD, Model, is_timed
from kernels_jit.mean.records import LEVEL, SLOPE
from kernels_jit.noise.autoregression import fit_autoregression, reflected_products
from kernels_jit.noise.band import BAND, LOW_BINS, TERMS, add_band
from kernels_jit.noise.candidates import CANDIDATES, best_candidate, fit_candidates, products_of
from kernels_jit.noise.trends import BIN_OF_TERM, FREEDOM, INVERSE_SHAPES, LOW_POWERS, TRENDS, propose_trends
from kernels_jit.primitives.series import centre, fill, seal, sum_of
from kernels_jit.primitives.windows import cosine_sums
from kernels_jit.records import MAX_TAPS, Floats, Record, layout
from kernels_jit.runtime.compiler import helper, separate
from kernels_jit.runtime.simd import LANES, head, lane_numbers, load, splat, store, total
from kernels_jit.runtime.workspace import Workspace, buffer, record
from kernels_jit.tuning import TUNING

_CHOSEN = 3.0  # an event's time is chosen to fit, so it takes this many times what one at a given time would
_STRICTER = 4.0  # a coefficient costs this much more in the one model that is chosen than among those averaged


class SmoothWork(Workspace):
    """The `shape` of the trend, and the `leverage` of the noise's v, as in `CANDIDATES`. The rest is over the band.

    The trend is the `share` of each cosine that is `observed`, and the filter has the squared `response` there. `lost`
    is the share that the line and the events have absorbed.
    """

    state: Record = record(layout(whole="shape", real="leverage"))
    band: Record = record(BAND)
    candidates: Record = record(CANDIDATES)
    observed: Floats = buffer()
    share: Floats = buffer()
    response: Floats = buffer()
    lost: Floats = buffer()
    scratch: Floats = buffer()
    products: Floats = buffer()
    binned: Floats = buffer()

    def __init__(self) -> None:
        banded = dict.fromkeys(("observed", "share", "response", "lost", "scratch"), TERMS)
        super().__init__(**banded, products=MAX_TAPS, binned=LOW_BINS * MAX_TAPS)


@helper
def subtract_line(residuals: Floats, count: int) -> None:
    """Subtract the least-squares line."""
    times = lane_numbers() - (count - 1) / 2
    moments = splat(0.0)
    for t in range(0, count, LANES):
        moments += (times + t) * load(residuals, t)
    level = sum_of(residuals, count) / count
    slope = total(moments) * 12 / (count * (float(count) ** 2 - 1))
    for t in range(0, count, LANES):
        store(residuals, t, load(residuals, t) - ((times + t) * slope + level))
    seal(residuals, count)


@helper
def level_residuals(model: Model) -> None:
    """Take their line out of them, or else their mean."""
    if model.state.line:
        subtract_line(model.residuals, model.state.count)
    else:
        centre(model.residuals, model.state.count)


@helper
def set_shape(shape: int, model: Model, work: SmoothWork) -> None:
    """Adopt a shape of trend."""
    work.state.shape = shape
    model.state.freedom = FREEDOM[shape]
    for index in range(TERMS):
        work.share[index] = 1 - INVERSE_SHAPES[BIN_OF_TERM[index], shape] if index < work.band.terms else 0.0


@helper
def fit_filter(orders: int, tuning: Record, model: Model, work: SmoothWork) -> None:
    """Fit the autoregression to `work.products`, and write its response."""
    noise = model.noise
    band = work.band
    work.products[0] = max(work.products[0], model.state.floor * band.count * 1e-6)
    fit_autoregression(work.products, orders, band.count, lag_price(band.count, tuning), noise)
    cosine_sums(noise.spike[:], noise.order + 1, band.grid, work.response)
    for index in range(0, TERMS, LANES):
        store(work.response, index, noise.level - load(band.grid, index) * load(work.response, index))


@helper
def lag_price(count: int, tuning: Record) -> float:
    """That of each coefficient of the autoregression."""
    return float(math.log(1 + count / 4) + tuning.order_penalty + _STRICTER)


@helper
def count_lost(model: Model, work: SmoothWork) -> None:
    """Write `lost`. An event takes from each cosine its squared coefficient, averaged over time, times its variance."""
    count = model.state.count
    for index in range(0, TERMS, LANES):
        squares = (lane_numbers() + (index + 1)) * (math.pi / count)
        squares *= squares
        taken = splat(0.0)
        for j in range(model.state.events):
            event = model.events[j]
            pole = 0.0 if event.kind in (LEVEL, SLOPE) else event.decay**-2
            power = (squares + pole) * (squares if event.kind == SLOPE else splat(1.0))
            taken += (1.0 if is_timed(event, count) else 0.5) / (power * (count * event.precision))
        taken *= load(work.response, index) * (1.0 - load(work.share, index)) * (1 / model.noise.innovation)
        taken *= taken + _CHOSEN  # the errors of many events are correlated, so together they take nearly all
        store(work.lost, index, head(taken / (taken + 1.0), work.band.terms - index))
    if model.state.line:
        work.lost[0] = 1.0  # the line is nearly the first cosine


@helper
def _fit_under_shape(most: int, tuning: Record, model: Model, work: SmoothWork, low: Record) -> None:
    for index in range(0, TERMS, LANES):
        store(work.scratch, index, load(low.powers, index) * (1.0 - load(work.share, index)))
    add_band(work.band, work.scratch, 0, work.band.terms, most + 1, low.rest[:], work.products)
    fit_filter(most, tuning, model, work)


@separate(tuning=TUNING, low=LOW_POWERS)
def fit_shape_and_filter(tuning: Record, model: Model, work: SmoothWork, low: Record) -> None:
    """Choose both for the noise plus trend that `model.curve` holds, and write its `LOW_POWERS`."""
    band = work.band
    count = band.count
    most = low.orders = band.orders
    series = model.curve[LEAD:]
    take_cosines(model.curve, band, work.binned, work.observed)
    reflected_products(series, count, most + 1, sum_of(series, count) / count, work.products)
    for index in range(0, TERMS, LANES):
        store(low.powers, index, load(work.observed, index) * load(work.observed, index))
        store(work.scratch, index, 0.0 - load(low.powers, index))
    add_band(band, work.scratch, 0, band.terms, most + 1, work.products, low.rest[:])
    _fit_under_shape(most, tuning, model, work, low)

    # What the other terms have absorbed is put back at the level that the noise has there.
    for index in range(0, TERMS, LANES):
        restored = load(work.lost, index) * model.noise.innovation / load(work.response, index)
        store(low.powers, index, load(low.powers, index) + restored)
        store(low.kept, index, head(1.0 - load(work.lost, index), band.terms - index))
    orders = min(model.noise.order + 1, most)
    found = work.candidates
    propose_trends(low, band, orders, model.state.smooth, tuning, work.binned, found)
    fit_candidates(found, TRENDS, orders, count, 1.0, tuning.order_penalty + _STRICTER)
    shape, order, _ = best_candidate(found, TRENDS, orders)
    work.state.leverage = found.leverage[order, shape]
    if shape == work.state.shape:
        products_of(found, shape, order, work.products)
        fit_filter(order, tuning, model, work)
    else:
        set_shape(shape, model, work)
        _fit_under_shape(most, tuning, model, work, low)


@helper
def redraw_trend(model: Model, work: SmoothWork) -> None:
    """Make the trend its share of the observed cosines, and give the rest back to the residuals."""
    count = model.state.count
    terms = 0
    for index in range(work.band.terms):
        work.scratch[index] = work.share[index] * work.observed[index]
        terms = index // 2 * 2 + 2 if work.share[index] > 1e-3 else terms
    draw_cosines(work.scratch, terms, count, model.curve)
    for t in range(0, count, LANES):
        trend = load(model.curve, LEAD + t)
        store(model.residuals, t, load(model.residuals, t) + (load(model.trend, t) - trend))
        store(model.trend, t, trend)
    seal(model.residuals, count)
    fill(model.curve, LEAD, 0.0)


@helper
def price_of_trend(work: SmoothWork) -> float:
    """That of its shape, and the sum of log g_k."""
    shape = work.state.shape
    return float(work.candidates.penalty[shape] + work.candidates.log_shape[shape])


@helper
def cost_of_trend(model: Model, work: SmoothWork) -> float:
    """Its price, and the squares of its coefficients over their variances."""
    squares = splat(0.0)
    for index in range(0, TERMS, LANES):
        share = load(work.share, index)
        power = load(work.observed, index) * load(work.observed, index) * load(work.response, index)
        squares += power * share * (1.0 - share)
    return price_of_trend(work) + float(total(squares) / model.noise.innovation)
