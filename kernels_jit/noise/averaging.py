"""The long-run variance that the working models give, averaged by their evidence rather than selected.

Two families compete. One is each smooth trend times an autoregression of any order. The other has a moving-average zero
on a ladder from -1 to 1, times a short autoregression: with a zero near 1, a pole beside it is a slow component.
"""

import math

from kernels_jit.noise.autoregression import AUTOREGRESSION, fit_autoregression
from kernels_jit.noise.band import BAND, LOW_BINS, LOW_EDGES, set_length
from kernels_jit.noise.bins import BINNING, BINS, bin_periodogram, set_bins
from kernels_jit.noise.candidates import CANDIDATES, SHAPES, fit_candidates, products_of
from kernels_jit.noise.trends import INVERSE_SHAPES, LOG_SHAPES, propose_trends
from kernels_jit.primitives.filters import apply_filter
from kernels_jit.primitives.periodogram import Periodogram, take_periodogram
from kernels_jit.primitives.series import copy, fill, sum_of
from kernels_jit.primitives.statuses import graver, usable
from kernels_jit.primitives.windows import cosine_sums
from kernels_jit.records import MAX_TAPS, OK, PERSISTENT, UNRESOLVED, Floats, Record, Records, layout
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.elementary import exponential, logarithm
from kernels_jit.runtime.simd import LANES, above, load, maximum, minimum, splat, store, total
from kernels_jit.runtime.workspace import Workspace, buffer, part, record

# `log_variance` is the mean of log v and `uncertainty` its variance. The best single model is the filter `taps` on
# (1 - zero B) times innovations of that variance. Above `misfit`, in radians, the spectrum follows it.
NOISE_MODEL = layout(whole="status order", real="log_variance uncertainty zero innovation misfit", taps=MAX_TAPS)

_NO_ZERO = 10  # the place on the ladder of the zero at 0
_RUNG = 0.17  # in atanh of the zero
_SHORT_ORDER = 2
_NEGLIGIBLE = 24.0  # deviance
_MISFIT = 16.0  # a squared z-score

_LADDER = layout(
    whole="count size", zeros=SHAPES, gain=SHAPES, log_shape=SHAPES, doubt=SHAPES, inverse_shapes=(BINS, SHAPES)
)
# Weighted sums over the models, with weight 1 at the deviance `least`, and log v taken from `origin`.
_POSTERIOR = layout(real="least origin weight first second persistent best")


class NoiseWork(Workspace):
    """`binned` is the spectrum that the ladder is fitted to, and `unshaped` that without the trend in hand."""

    band: Record = record(BAND)
    binning: Record = record(BINNING)
    ladder: Record = record(_LADDER)
    candidates: Record = record(CANDIDATES)
    posterior: Record = record(_POSTERIOR)
    model: Record = record(AUTOREGRESSION)
    binned_products: Floats = buffer()
    binned: Floats = buffer()
    unshaped: Floats = buffer()
    response: Floats = buffer()
    products: Floats = buffer()
    gains: Floats = buffer()
    whitened: Floats = buffer()
    periodogram: Periodogram = part(Periodogram)

    def __init__(self, length: int) -> None:
        super().__init__(
            binned_products=LOW_BINS * MAX_TAPS,
            **dict.fromkeys(("binned", "unshaped", "response", "products", "gains"), BINS),
            whitened=length,
            periodogram=Periodogram(length),
        )


@helper
def _set_ladder(ladder: Record, binning: Record) -> None:
    """The zeros reach the frequency of the fourth cosine or so. `doubt` grows as one nears it."""
    count = binning.count
    if ladder.count == count:
        return
    top = math.log(max(count / 6, 3.0)) / 2
    rung = max(_RUNG, top / (SHAPES - 1 - _NO_ZERO))
    ladder.count, ladder.size = count, min(_NO_ZERO + int(top / rung) + 1, SHAPES)
    for place in range(SHAPES):
        zero = ladder.zeros[place] = math.tanh((min(place, ladder.size) - _NO_ZERO) * rung)
        ladder.gain[place], ladder.log_shape[place] = (1 - zero) ** 2, -math.log(1 - zero * zero)
        ladder.doubt[place] = abs(place - _NO_ZERO) * rung if place < ladder.size else 1e300
    for b in range(binning.size):
        for place in range(0, ladder.size, LANES):
            shape = load(ladder.gain, place) + load(ladder.zeros, place) * binning.distance[b]
            store(ladder.inverse_shapes, b * SHAPES + place, 1.0 / shape)


@helper
def _propose_zeros(trend: int, kept: Floats, tuning: Record, work: NoiseWork) -> None:
    """Write the ladder as `CANDIDATES`, on top of a trend."""
    ladder, binning, out, log_trend = work.ladder, work.binning, work.candidates, 0.0
    copy(work.binned, binning.size, work.unshaped)
    for b in range(LOW_BINS if trend else 0):
        work.unshaped[b] *= INVERSE_SHAPES[b, trend]
        for index in range(LOW_EDGES[b], LOW_EDGES[b + 1]):
            log_trend += LOG_SHAPES[b, trend] * kept[index]
    penalty = tuning.trend_penalty + tuning.b if trend else 0.0
    for place in range(0, ladder.size, LANES):
        zeroth = first = second = splat(0.0)
        for b in range(binning.size):
            power, cosine = load(ladder.inverse_shapes, b * SHAPES + place) * work.unshaped[b], 1 - binning.distance[b] / 2
            zeroth, first, second = zeroth + power, first + power * cosine, second + power * (2 * cosine * cosine - 1)
        store(out.products, place, zeroth)
        store(out.products, SHAPES + place, first)
        store(out.products, 2 * SHAPES + place, second)
        store(out.log_shape, place, load(ladder.log_shape, place) + log_trend)
        store(out.penalty, place, load(ladder.doubt, place) * tuning.c + (penalty + tuning.zero_penalty))
    out.penalty[_NO_ZERO] = penalty


@helper
def _add_models(shapes: int, orders: int, least: float, offset: float, extra: float, limit: float, work: NoiseWork) -> None:
    """Add the candidates, whose v is their level times `work.gains`, and whose leverage is `extra` more."""
    found, posterior = work.candidates, work.posterior
    if least + offset < posterior.least:
        fading, posterior.least = math.exp((least + offset - posterior.least) / 2), least + offset
        posterior.weight, posterior.first = posterior.weight * fading, posterior.first * fading
        posterior.second, posterior.persistent = posterior.second * fading, posterior.persistent * fading
    weights = first = second = persistent = splat(0.0)
    for order in range(orders + 1):
        for shape in range(0, shapes, LANES):
            advantage = (posterior.least - offset) - load(found.deviance, order * SHAPES + shape)
            if above(advantage, -_NEGLIGIBLE, LANES):
                weight, leverage = exponential(advantage * 0.5), load(found.leverage, order * SHAPES + shape) + extra
                level = load(found.level, order * SHAPES + shape) * load(work.gains, shape)
                deviation = logarithm(minimum(maximum(1e-300, level), 1e300)) - posterior.origin
                weights, first = weights + weight, first + weight * deviation
                second += weight * (deviation * deviation + minimum(1.0, leverage) * 2.0)
                persistent += weight * maximum(0.0, minimum(1.0, leverage * limit - 0.5))
    posterior.weight += total(weights)
    posterior.first += total(first)
    posterior.second += total(second)
    posterior.persistent += total(persistent)


@helper
def _keep_best(place: int, order: int, fit: Record, filtered: int, work: NoiseWork, out: Record) -> None:
    """Write one candidate of the ladder as the best model, after the first `filtered` lags of the working filter."""
    binning, model, count = work.binning, work.model, work.binning.count
    products_of(work.candidates, place, order, work.products)
    fit_autoregression(work.products, order, count, -1.0, model)
    out.order, out.zero, out.innovation = model.order + filtered, work.ladder.zeros[place], model.innovation
    fill(out.taps[:], MAX_TAPS, 0.0)
    for j in range(filtered + 1):
        for k in range(model.order + 1):
            out.taps[j + k] += fit.taps[j] * model.taps[k]
    excess, worst, out.misfit = 0.0, _MISFIT, 0.0
    for b in range(binning.size):
        distance, size = binning.distance[b], binning.edges[b + 1]
        spike = model.spike[0] + (model.spike[1] * (2 - distance) if model.order > 1 else 0.0)
        response = (model.level + distance * spike) * work.ladder.inverse_shapes[b, place]
        excess += work.unshaped[b] * response / model.innovation - (size - binning.edges[b])
        if b >= LOW_BINS and excess * excess > 2 * size * worst * fit.clustering and 4 * size < count:
            worst, out.misfit = excess * excess / (2 * size * fit.clustering), math.pi * size / count


@helper
def _bin_spectrum(residuals: Floats, fit: Record, filtered: int, work: NoiseWork) -> float:
    """Write `work.binned` for the series after that many lags of the working filter, and return its gain at zero."""
    band, binning = work.band, work.binning
    copy(fit.binned[:], binning.size, work.binned)
    fill(work.response, band.terms, 1.0)
    if filtered:
        length = apply_filter(residuals, band.count, fit.taps[: filtered + 1], 1, work.whitened)
        take_periodogram(work.whitened, length, work.periodogram)
        bin_periodogram(work.periodogram, binning, work.binned)
        for b in range(LOW_BINS, binning.size):
            work.binned[b] /= 1 - fit.seasonal_share
        for k in range(filtered + 1):
            work.products[k] = 0.0
            for j in range(filtered + 1 - k):
                work.products[k] += fit.taps[j] * fit.taps[j + k]
        cosine_sums(work.products, filtered + 1, band.grid, work.response)
    for b in range(LOW_BINS):
        work.binned[b] = 0.0
        for index in range(LOW_EDGES[b], min(LOW_EDGES[b + 1], band.terms)):
            work.binned[b] += fit.low.powers[index] * max(work.response[index], 0.0)
    return sum_of(fit.taps[:], filtered + 1) ** 2 if filtered else 1.0


@helper
def fit_noise(residuals: Floats, series: Record, fit: Record, smooth: bool, tuning: Record, work: NoiseWork, out: Record) -> None:
    """Write the `NOISE_MODEL` of a series, from its residuals and its `MEAN_FIT`."""
    count, band, found, posterior, ladder = series.length, work.band, work.candidates, work.posterior, work.ladder
    set_length(band, count)
    set_bins(work.binning, band)
    _set_ladder(ladder, work.binning)
    # Gaps and a changing variance both leave fewer values' worth of evidence.
    clustering = max(fit.clustering - 1 / math.sqrt(count), 1.0) * (1 + 2 * (count - series.nobs) / series.nobs)
    orders = min(fit.order + 2, band.orders)
    propose_trends(fit.low, band, orders, tuning.trend_penalty if smooth else 1e300, work.binned_products, found)
    trend, order, least = fit_candidates(found, SHAPES, orders, count, clustering, tuning.order_penalty)
    posterior.least, posterior.origin, posterior.best = least, math.log(found.level[order, trend]), math.inf
    posterior.weight = posterior.first = posterior.second = posterior.persistent = 0.0
    fill(work.gains, SHAPES, 1.0)
    _add_models(SHAPES, orders, least, 0.0, 0.0, tuning.least_cosines, work)
    plain, own, own_leverage = found.deviance[1, trend], found.deviance[fit.order, trend], found.leverage[fit.order, trend]
    unresolved = INVERSE_SHAPES[LOW_BINS - 1, trend] < 0.1

    for filtered in range(0, fit.order + 1 if fit.order > _SHORT_ORDER else 1, max(fit.order, 1)):
        gain = _bin_spectrum(residuals, fit, filtered, work)
        for place in range(0, SHAPES, LANES):
            store(work.gains, place, load(ladder.gain, place) / max(gain, 1e-300))
        offset, orders = 0.0, 1 if filtered else _SHORT_ORDER
        for shape in range(trend, -1, -max(trend, 1)):
            _propose_zeros(shape, fit.low.kept[:], tuning, work)
            place, order, least = fit_candidates(found, ladder.size, orders, count, clustering, tuning.order_penalty)
            if shape == trend:  # a model that both families have ties their likelihoods together
                offset = (own - found.deviance[0, _NO_ZERO] if filtered else plain - found.deviance[1, _NO_ZERO])
                offset += tuning.b if trend else 0.0
            if least + offset < posterior.best:
                posterior.best = least + offset
                _keep_best(place, order, fit, filtered, work, out)
            for order in range(orders + 1):
                found.deviance[order, _NO_ZERO] = 1e300
            extra = own_leverage if filtered else 0.0
            _add_models(ladder.size, orders, least, offset, extra, tuning.least_cosines, work)

    mean = posterior.first / posterior.weight
    out.log_variance = posterior.origin + mean
    out.uncertainty = posterior.second / posterior.weight - mean * mean + max(fit.kurtosis - 1 - 2 * clustering, 0.0) / count
    out.status = graver(series.status, PERSISTENT if posterior.persistent > tuning.d * posterior.weight else UNRESOLVED if unresolved else OK)


@loop
def noise_rows(
    residuals: Floats, series: Records, fits: Records, smooth: bool, tunings: Records, work: NoiseWork, models: Records
) -> None:
    """`fit_noise` for each row."""
    for row in range(len(series)):
        models[row].status = series[row].status
        if usable(series[row].status):
            fit_noise(residuals[row], series[row], fits[row], smooth, tunings[0], work, models[row])
