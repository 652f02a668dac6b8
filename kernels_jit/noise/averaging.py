"""The long-run variance that the working models give, averaged by their evidence rather than selected.

Two families compete. One is each smooth trend times an autoregression of any order. The other has a moving-average zero
on a ladder from -1 to 1, times a short autoregression: with a zero near 1, a pole beside it is a slow component.
"""

import math

from kernels_jit.noise.autoregression import AUTOREGRESSION, fit_autoregression
from kernels_jit.noise.band import BAND, LOW_BINS, LOW_EDGES, set_length
from kernels_jit.noise.bins import BINNING, BINS, bin_periodogram, set_bins
from kernels_jit.noise.candidates import CANDIDATES, SHAPES, best_candidate, fit_candidates, products_of
from kernels_jit.noise.moving_averages import AVERAGES, MOVING_AVERAGES, propose_averages
from kernels_jit.noise.trends import FREEDOM, INVERSE_SHAPES, propose_trends
from kernels_jit.primitives.filters import apply_filter
from kernels_jit.primitives.periodogram import Periodogram, take_periodogram
from kernels_jit.primitives.series import copy, fill, sum_of
from kernels_jit.primitives.statuses import graver, usable
from kernels_jit.primitives.windows import cosine_sums
from kernels_jit.records import MAX_TAPS, OK, PERSISTENT, UNRESOLVED, Floats, Record, Records, layout
from kernels_jit.runtime.compiler import helper, loop
from kernels_jit.runtime.elementary import exponential, logarithm
from kernels_jit.runtime.simd import LANES, above, head, lane_numbers, load, magnitude, maximum, minimum, splat, store, total
from kernels_jit.runtime.workspace import Workspace, buffer, part, record

# `log_variance` is the mean of log v and `uncertainty` its variance. The best single model is the filter `taps` on
# (1 - zero B) times innovations of that variance. Above `misfit`, in radians, the spectrum follows it.
NOISE_MODEL = layout(whole="status order", real="log_variance uncertainty zero innovation misfit", taps=MAX_TAPS)

_NO_ZERO = 6  # the place on the ladder of the zero at 0
_RUNG = 0.17  # in atanh of the zero
_SHORT_ORDER = 2
_NEGLIGIBLE = 24.0  # deviance
_MISFIT = 16.0  # a squared z-score

_ZOOM = 16  # rungs that replace three, where the likelihood is too sharp for those
_SHARP = 6.0  # the second difference of the deviance at which it is

# The `zeros` of `size` rungs, the (1 - zero)^2 of each, and the cost of the trend under them.
_LADDER = layout(whole="size", real="log_trend penalty", plain=_SHORT_ORDER + 1, zeros=SHAPES, gain=SHAPES)
# Weighted sums over the models, with weight 1 at the deviance `least`, and log v taken from `origin`.
_POSTERIOR = layout(real="least origin weight first second persistent best")


class NoiseWork(Workspace):
    """`binned` is the spectrum that the ladder is fitted to, and `unshaped` that without the trend in hand."""

    band: Record = record(BAND)
    binning: Record = record(BINNING)
    ladder: Record = record(_LADDER)
    averages: Record = record(MOVING_AVERAGES)
    candidates: Record = record(CANDIDATES)
    posterior: Record = record(_POSTERIOR)
    model: Record = record(AUTOREGRESSION)
    binned_products: Floats = buffer()
    binned: Floats = buffer()
    unshaped: Floats = buffer()
    response: Floats = buffer()
    products: Floats = buffer()
    inverse: Floats = buffer()
    gains: Floats = buffer()
    leverages: Floats = buffer()
    whitened: Floats = buffer()
    periodogram: Periodogram = part(Periodogram)

    def __init__(self, length: int) -> None:
        super().__init__(
            binned_products=LOW_BINS * MAX_TAPS,
            **dict.fromkeys(("binned", "unshaped", "response", "products", "inverse", "gains", "leverages"), BINS),
            whitened=length,
            periodogram=Periodogram(length),
        )


@helper
def _take_out_trend(trend: int, fit: Record, tuning: Record, work: NoiseWork) -> None:
    ladder = work.ladder
    copy(work.binned, work.binning.size, work.unshaped)
    ladder.log_trend, ladder.penalty = 0.0, tuning.b if trend else 0.0
    for b in range(LOW_BINS if trend else 0):
        work.unshaped[b] *= INVERSE_SHAPES[b, trend]


@helper
def _propose_zeros(lowest: float, rung: float, size: int, penalty: float, tuning: Record, work: NoiseWork) -> None:
    """Write `CANDIDATES` whose zeros are tanh(lowest), tanh(lowest + rung), ..."""
    ladder, binning, out = work.ladder, work.binning, work.candidates
    for place in range(0, size, LANES):
        height = (lane_numbers() + place) * rung + lowest
        distance = 2.0 / (exponential(height * 2.0) + 1.0)
        zero, gain = 1.0 - distance, distance * distance
        zeroth = first = second = splat(0.0)
        for b in range(binning.size):
            power, cosine = work.unshaped[b] / (gain + zero * binning.distance[b]), 1 - binning.distance[b] / 2
            zeroth, first, second = zeroth + power, first + power * cosine, second + power * (2 * cosine * cosine - 1)
        store(ladder.zeros, place, zero)
        store(ladder.gain, place, gain)
        store(out.products, place, zeroth)
        store(out.products, SHAPES + place, first)
        store(out.products, 2 * SHAPES + place, second)
        store(out.log_shape, place, 0.0 - logarithm(distance * (2.0 - distance)))
        beyond = 1e200 - head(splat(1e200), size - place)
        store(out.penalty, place, magnitude(height) * tuning.c + beyond + penalty)


@helper
def _doubt_dips(size: int, orders: int, rivalry: float, tuning: Record, work: NoiseWork) -> None:
    """A zero near 1 with a pole just behind it would be a slow component of negative variance, which is rare."""
    found, ladder = work.candidates, work.ladder
    for order in range(1, orders + 1):
        for place in range(0, size, LANES):
            level = load(found.level, order * SHAPES + place) * load(ladder.gain, place)
            rise = logarithm(maximum(1e-300, level) / ladder.plain[order - 1])
            slow = maximum(0.0, load(ladder.zeros, place) - 0.5) * 2.0
            depth = maximum(0.0, logarithm((math.pi * tuning.p / work.band.count) ** 2 / load(ladder.gain, place)))
            doubt = maximum(0.0, 0.0 - rise) * slow * tuning.g + maximum(0.0, minimum(rise, 1.0)) * depth * rivalry
            store(found.deviance, order * SHAPES + place, load(found.deviance, order * SHAPES + place) + doubt)


@helper
def _add_models(shapes: int, orders: int, offset: float, tuning: Record, work: NoiseWork) -> None:
    """Add the candidates, whose v is their level times `work.gains`, and whose leverage is `extra` more."""
    found, posterior = work.candidates, work.posterior
    least = best_candidate(found, shapes, orders)[2]
    if least + offset < posterior.least:
        fading, posterior.least = math.exp((least + offset - posterior.least) / 2), least + offset
        posterior.weight, posterior.first = posterior.weight * fading, posterior.first * fading
        posterior.second, posterior.persistent = posterior.second * fading, posterior.persistent * fading
    weights = first = second = persistent = splat(0.0)
    for order in range(orders + 1):
        for shape in range(0, shapes, LANES):
            advantage = (posterior.least - offset) - load(found.deviance, order * SHAPES + shape)
            if above(advantage, -_NEGLIGIBLE, LANES):
                weight, leverage = exponential(advantage * 0.5), load(found.leverage, order * SHAPES + shape) + load(work.leverages, shape)
                level = load(found.level, order * SHAPES + shape) * load(work.gains, shape)
                level /= leverage * leverage * tuning.j + 1.0  # no series tells of frequencies below its first few cosines
                deviation = logarithm(minimum(maximum(1e-300, level), 1e300)) - posterior.origin
                weights, first = weights + weight, first + weight * deviation
                second += weight * (deviation * deviation + minimum(1.0, leverage) * 2.0)
                persistent += weight * maximum(0.0, minimum(1.0, leverage * tuning.least_cosines - 0.5))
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
        response = (model.level + distance * spike) / (work.ladder.gain[place] + out.zero * distance)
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
            work.inverse[k] = 0.0
            for j in range(filtered + 1 - k):
                work.inverse[k] += fit.taps[j] * fit.taps[j + k]
        cosine_sums(work.inverse, filtered + 1, band.grid, work.response)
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
    # Gaps and a changing variance both leave fewer values' worth of evidence.
    clustering = max(fit.clustering - 1 / math.sqrt(count), 1.0) * (1 + 2 * (count - series.nobs) / series.nobs)
    orders = min(fit.order + 2, band.orders)
    propose_trends(fit.low, band, orders, smooth, tuning, work.binned_products, found)
    fit_candidates(found, SHAPES, orders, count, clustering, tuning.order_penalty, 0.0)
    trend, order, least = best_candidate(found, SHAPES, orders)
    posterior.least, posterior.origin, posterior.best = least, math.log(found.level[order, trend]), math.inf
    posterior.weight = posterior.first = posterior.second = posterior.persistent = 0.0
    fill(work.gains, SHAPES, 1.0)
    fill(work.leverages, SHAPES, 0.0)
    _add_models(SHAPES, orders, 0.0, tuning, work)
    plain, own, own_leverage = found.deviance[1, trend], found.deviance[fit.order, trend], found.leverage[fit.order, trend]
    own_level = found.level[fit.order, trend]
    variance = found.level[0, trend]
    trend_cost = found.log_shape[trend] / clustering + found.penalty[trend]

    for filtered in range(0, fit.order + 1 if fit.order > _SHORT_ORDER else 1, max(fit.order, 1)):
        gain = max(_bin_spectrum(residuals, fit, filtered, work), 1e-300)
        offset, orders = 0.0, 1 if filtered else _SHORT_ORDER
        for shape in range(trend, -1, -max(trend, 1)):
            _take_out_trend(shape, fit, tuning, work)
            # The zeros stop short of the cosines that the mean has taken.
            taken = band.terms - sum_of(fit.low.kept[:], band.terms) + FREEDOM[shape]
            top = math.log(max(count / (tuning.h + 1.5 * taken), 3.0)) / 2
            rung = max(_RUNG, top / (SHAPES - 1 - _NO_ZERO))
            lowest, size, penalty = -_NO_ZERO * rung, min(_NO_ZERO + int(top / rung) + 1, SHAPES), tuning.zero_penalty + ladder.penalty
            for zoom in range(4):
                _propose_zeros(lowest, rung, size, penalty, tuning, work)
                if zoom == 0:
                    found.penalty[_NO_ZERO] = 0.0
                fit_candidates(found, size, orders, count, clustering, tuning.order_penalty, 0.0)
                if zoom == 0:
                    for order in range(orders + 1):
                        ladder.plain[order] = found.level[order, _NO_ZERO]
                    if shape == trend:  # a model that both families have ties their likelihoods together
                        offset = own - found.deviance[0, _NO_ZERO] if filtered else plain - found.deviance[1, _NO_ZERO]
                    else:
                        offset -= trend_cost
                _doubt_dips(size, orders, tuning.q * smooth, tuning, work)
                place, order, least = best_candidate(found, size, orders)
                if least + offset < posterior.best:
                    posterior.best = least + offset
                    _keep_best(place, order, fit, filtered, work, out)
                inner = 0 < place < size - 1 and (zoom > 0 or abs(place - _NO_ZERO) > 1) and zoom < 3
                sharp = inner and found.deviance[order, place - 1] + found.deviance[order, place + 1] - 2 * least > _SHARP
                for order in range(orders + 1):
                    for near in range(place - 1, place + 2 if sharp else 0):
                        found.deviance[order, near] = 1e300
                    if zoom == 0:
                        found.deviance[order, _NO_ZERO] = 1e300
                for near in range(0, size, LANES):
                    store(work.gains, near, load(ladder.gain, near) / gain)
                fill(work.leverages, size, own_leverage if filtered else 0.0)
                _add_models(size, orders, offset, tuning, work)
                if not sharp:
                    break
                lowest, rung, size = lowest + (place - 1.5 + 1.5 / _ZOOM) * rung, 3 * rung / _ZOOM, _ZOOM
                penalty += 2 * math.log(_ZOOM / 3)
            if filtered:
                propose_averages(work.inverse, filtered, work.unshaped, work.binning, tuning.t, work.model, work.averages, found)
                fit_candidates(found, AVERAGES, _SHORT_ORDER, count, clustering, tuning.order_penalty, 0.0)
                copy(work.averages.gain[:], AVERAGES, work.gains)
                copy(work.averages.leverage[:], AVERAGES, work.leverages)
                # These replace the working filter, so they do not pay for it.
                unpaid = own - trend_cost - count * math.log(own_level * gain * count) / clustering
                _add_models(AVERAGES, _SHORT_ORDER, offset - unpaid + tuning.u, tuning, work)

    mean = posterior.first / posterior.weight
    spread = posterior.second / posterior.weight - mean * mean
    out.log_variance = posterior.origin + mean - tuning.a * min(spread, 2.0)
    out.uncertainty = spread * tuning.k + max(fit.kurtosis - 1 - 2 * clustering, 0.0) / count
    out.uncertainty += tuning.w * min(max(out.log_variance - math.log(variance), 0.0), 0.3) / count
    out.status = graver(series.status, PERSISTENT if posterior.persistent > tuning.d * posterior.weight else UNRESOLVED if spread > tuning.m else OK)


@loop
def noise_rows(
    residuals: Floats, series: Records, fits: Records, smooth: bool, tunings: Records, work: NoiseWork, models: Records
) -> None:
    """`fit_noise` for each row."""
    for row in range(len(series)):
        models[row].status = series[row].status
        if usable(series[row].status):
            fit_noise(residuals[row], series[row], fits[row], smooth, tunings[0], work, models[row])
