"""The autoregression a and the smooth trend, chosen together.

Let c_k be the cosine transform of noise plus trend, at w_k = pi k / n. A trend makes the variance of c_k a factor g_k
larger than the noise alone would. Among a few shapes g, and all orders of a, the choice minimises Whittle's deviance

    n log sum_k c_k^2 |a(w_k)|^2 / g_k + sum_k log g_k + penalties.

The trend is then the share 1 - 1 / g_k of each cosine. It is integrated out, not fitted term by term: each fitted term
would lower the residuals' correlation and make the next look significant, until persistent noise was all trend.
"""

import math
from typing import Any

from kernels_jit.mean.model.cosines import add_cosines, take_cosines
from kernels_jit.mean.model.penalties import smooth_penalty
from kernels_jit.mean.model.state import LEAD, Model, is_timed
from kernels_jit.mean.records import CURVE, LEVEL, SHOCK, SLOPE
from kernels_jit.noise.autoregression import fit_autoregression, reflected_products
from kernels_jit.noise.band import DENSE_STEPS, LOW_BINS, TERMS, add_band
from kernels_jit.noise.candidates import CANDIDATES, best_candidate, fit_candidates, products_of
from kernels_jit.noise.trends import BIN_OF_TERM, FREEDOM, INVERSE_SHAPES, TRENDS, propose_trends
from kernels_jit.primitives.series import copy, dot, fill, sum_of
from kernels_jit.primitives.windows import cosine_sums
from kernels_jit.records import MAX_TAPS, Floats, Record
from kernels_jit.runtime.compiler import helper, separate
from kernels_jit.runtime.simd import (
    LANES,
    head,
    lane_numbers,
    load,
    maximum,
    minimum,
    splat,
    store,
    total,
    where_greater,
)
from kernels_jit.runtime.workspace import Workspace, buffer, record

_CHOSEN = 3.0  # an event's time is chosen to fit, so it takes this many times what one at a given time would
_STRICTER = 4.0  # a coefficient costs this much more in the one model that is chosen than among those averaged
_VALUES_PER_LAG = 5  # of the mean distance between very many events
_LEAST_SHARE = 1e-3  # of a cosine, that is worth drawing
_BELOW_FLOOR = 1e-6  # keeps the autoregression of an exact fit finite, and changes no other


class SmoothWork(Workspace):
    """Noise plus trend has the `observed` cosines."""

    candidates: Record = record(CANDIDATES)
    observed: Floats = buffer()
    former: Floats = buffer()
    scratch: Floats = buffer()
    products: Floats = buffer()
    binned: Floats = buffer()

    def __init__(self) -> None:
        banded = dict.fromkeys(("observed", "former", "scratch"), TERMS)
        super().__init__(**banded, products=MAX_TAPS, binned=LOW_BINS * MAX_TAPS)


@helper
def set_shape(shape: int, model: Model) -> None:
    """Adopt a shape of trend."""
    state = model.state
    state.shape = shape
    state.freedom = FREEDOM[shape]
    for index in range(TERMS):
        state.share[index] = 1 - INVERSE_SHAPES[BIN_OF_TERM[index], shape] if index < model.band.terms else 0.0


@helper
def lag_penalty(model: Model) -> float:
    """That of each coefficient of the autoregression."""
    return float(math.log(1 + model.state.count / 4) + model.tuning.order_penalty + _STRICTER)


@helper
def fit_filter(products: Floats, orders: int, model: Model) -> None:
    """Fit the autoregression to lagged products, and write its response."""
    noise = model.noise
    band = model.band
    response = model.state.response
    products[0] = max(products[0], model.state.floor * band.count * _BELOW_FLOOR)
    fit_autoregression(products, orders, band.count, lag_penalty(model), noise)
    cosine_sums(noise.spike[:], noise.order + 1, band.grid, response[:])
    for index in range(0, TERMS, LANES):
        store(response, index, noise.level - load(band.grid, index) * load(response, index))


@helper
def _count_absorbed(model: Model) -> None:
    """Write the lagged products that very many steps take from beyond the band: v (1 - lag / m) for a level of m."""
    state = model.state
    noise = model.noise
    fill(state.absorbed[:], MAX_TAPS, 0.0)
    if state.events <= DENSE_STEPS:
        return
    start = 0
    for j in range(state.events):
        if model.events[j].kind == LEVEL:
            size = model.events[j].position - start
            start = model.events[j].position
            taken = (
                (1 - DENSE_STEPS / state.events)
                * noise.innovation
                / (noise.level + 4 * max(noise.spike[0], 0.0) / size**2)
            )
            for lag in range(0, model.band.orders + 1, LANES):
                shares = maximum(0.0, 1.0 - (lane_numbers() + lag) * (1 / size))
                store(state.absorbed, lag, load(state.absorbed, lag) + shares * taken)


@helper
def _most_taken(squares: Any, model: Model) -> Any:
    """Events close together have large errors that cancel. They take little more than levels between them would.

    A level of m values takes about (m / n) / (1 + m^2 w^2 / 8) of the cosine at w. This returns twice those odds.
    """
    state = model.state
    share = splat(0.0)
    start = 0
    for j in range(state.events + 1):
        stop = model.events[j].position if j < state.events else state.count
        share += ((stop - start) / state.count) / (squares * ((stop - start) ** 2 / 8) + 1.0)
        start = stop
    return share * 2.0 / (1.0 - share)


@helper
def count_lost(model: Model) -> None:
    """Write `lost`. An event takes from each cosine its squared coefficient, averaged over time, times its variance."""
    state = model.state
    for index in range(0, TERMS, LANES):
        squares = (lane_numbers() + (index + 1)) * (math.pi / state.count)
        squares *= squares
        taken = splat(0.0)
        for j in range(state.events):
            event = model.events[j]
            if event.kind == CURVE:
                continue
            pole = 1 / event.decay**2 if event.kind == SHOCK else 0.0
            power = (squares + pole) * (squares if event.kind == SLOPE else splat(1.0))
            taken += (1.0 if is_timed(event, state.count) else 0.5) / (power * (state.count * event.precision))
        taken *= load(state.response, index) * (1.0 - load(state.share, index)) * (1 / model.noise.innovation)
        taken *= taken + _CHOSEN  # the errors of many events are correlated, so together they take nearly all
        taken = minimum(taken, _most_taken(squares, model))
        store(state.lost, index, head(taken / (taken + 1.0), model.band.terms - index))
    _count_absorbed(model)
    if state.sloping:
        state.lost[0] = 1.0  # the line is nearly the first cosine
    for j in range(state.events):
        if model.events[j].kind == CURVE:
            state.lost[int(model.events[j].decay) - 1] = 1.0


@helper
def _fit_under_shape(model: Model, work: SmoothWork) -> None:
    low = model.low
    for index in range(0, TERMS, LANES):
        store(work.scratch, index, load(low.powers, index) * (1.0 - load(model.state.share, index)))
    add_band(model.band, work.scratch, 0, model.band.terms, low.orders + 1, low.rest[:], work.products)
    fit_filter(work.products, low.orders, model)


@separate()
def fit_shape_and_filter(curve: Floats, model: Model, work: SmoothWork) -> float:
    """Choose both for the trend plus the noise that a curve holds from place LEAD on. Returns the curve's mean."""
    state = model.state
    band = model.band
    low = model.low
    count = state.count
    low.orders = band.orders
    if state.events > DENSE_STEPS:  # longer lags would mostly read back what `absorbed` assumes
        low.orders = min(max(count // (_VALUES_PER_LAG * state.events), 2), band.orders)
    copy(state.share[:], TERMS, work.former)
    take_cosines(curve, band, model.spare, work.observed)
    mean = sum_of(curve[LEAD:], count) / count
    reflected_products(curve[LEAD:], count, low.orders + 1, mean, work.products)
    for index in range(0, TERMS, LANES):
        own = load(work.observed, index)
        observed = own + load(state.trend, index)
        store(work.scratch, index, 0.0 - own * own)
        store(work.observed, index, observed)
        store(low.powers, index, observed * observed)
    for lag in range(0, low.orders + 1, LANES):
        store(work.products, lag, load(work.products, lag) + load(state.absorbed, lag))
    add_band(band, work.scratch, 0, band.terms, low.orders + 1, work.products, low.rest[:])
    _fit_under_shape(model, work)

    # What the other terms have absorbed is put back at the level that the noise has there.
    for index in range(0, TERMS, LANES):
        restored = load(state.lost, index) * model.noise.innovation / load(state.response, index)
        store(low.powers, index, load(low.powers, index) + restored)
        store(low.kept, index, head(1.0 - load(state.lost, index), band.terms - index))
    orders = min(model.noise.order + 1, low.orders)
    found = work.candidates
    propose_trends(low, band, orders, state.smooth, model.tuning, work.binned, found)
    fit_candidates(found, TRENDS, orders, count, 1.0, model.tuning.order_penalty + _STRICTER)
    shape, order, least = best_candidate(found, TRENDS, orders)
    state.trend_gain = math.inf
    for lags in range(orders + 1):
        state.trend_gain = min(state.trend_gain, found.deviance[lags, 0] - least)
    state.leverage = found.leverage[order, shape]
    if shape == state.shape:
        products_of(found, shape, order, work.products)
        fit_filter(work.products, order, model)
    else:
        set_shape(shape, model)
        _fit_under_shape(model, work)
    state.trend_penalty = found.penalty[shape] + found.log_shape[shape] - dot(state.lost[:], state.share[:], TERMS)
    if shape:
        plainness = min(max(state.trend_gain - smooth_penalty(model), 0.0), smooth_penalty(model))
        state.trend_penalty -= model.tuning.curvature * plainness  # a faint step alone would gain a trend less
    return float(mean)


@helper
def redraw_trend(weighted: bool, model: Model, work: SmoothWork) -> None:
    """Give the trend its share of the observed cosines, and the rest to the residuals.

    What the regression has drawn with the weights stays as it is, as far as the share does.
    """
    state = model.state
    for index in range(0, TERMS, LANES):
        share = load(state.share, index)
        before = load(work.former, index)
        trend = load(state.trend, index)
        grown = trend + (share - before) * load(work.observed, index)
        redrawn = where_greater(share, _LEAST_SHARE, where_greater(before, share, trend * share / before, grown), 0.0)
        if not weighted:
            redrawn = where_greater(share, _LEAST_SHARE, share * load(work.observed, index), 0.0)
        store(work.scratch, index, trend - redrawn)
        store(state.trend, index, redrawn)
    add_cosines(work.scratch, 1.0, state.count, model.led_residuals)


@helper
def trend_precisions(index: int, model: Model) -> Any:
    """Those of the prior of the coefficients from an index on."""
    share = load(model.state.share, index)
    return load(model.state.response, index) * (1.0 - share) / (maximum(share, _LEAST_SHARE) * model.noise.innovation)


@helper
def cost_of_trend(model: Model) -> float:
    """Its shape's penalty, the sum of log g_k, and the squares of its coefficients over their variances."""
    squares = splat(0.0)
    for index in range(0, TERMS, LANES):
        squares += load(model.state.trend, index) * load(model.state.trend, index) * trend_precisions(index, model)
    return float(model.state.trend_penalty + total(squares))
