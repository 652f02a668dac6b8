"""An echo in the noise: a value resembles the one some fixed time before, beyond the filter's reach."""

import math

from kernels_jit.primitives.fft import transform
from kernels_jit.primitives.lags import direct_products
from kernels_jit.primitives.periodogram import Periodogram
from kernels_jit.primitives.series import dot, fill
from kernels_jit.records import TINY, Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, above, head, load, pair_sums, splat, store, total, trailing_zeros
from kernels_jit.runtime.workspace import Workspace, buffer

_NEAREST = 4  # lag: the filter sees to nearer ones
_FURTHEST = 400  # a year of days, and a margin
_WIDEST_MEAN = 8  # a negative correlation this near is the edge of a running mean
_LEAST_CYCLES = 5
_EVIDENCE = 7.0  # with 3 log(lag): the squared z-score at which an echo counts for half
_UNSEEN = 0.3  # of its square: a negative echo is a moving average's, and goes on past the two lags that are fitted
_LOUDEST = 0.8
_LEAST_ORDINATES = 512  # with fewer, summing the products costs no more than a transform
_MOST_POOLS = 2048
_WHOLE = 0.02  # how near a lag must be to a whole number of seasons
_POOLED_DAMPING = 0.3  # what pooling takes from the furthest lag


class EchoWork(Workspace):
    """The innovations' lagged `products`, but for a factor."""

    products: Floats = buffer()

    def __init__(self) -> None:
        super().__init__(products=_FURTHEST + 1)


@helper
def _penalty(lag: int) -> float:
    """Near lags are the likelier, and there are fewer of them for noise to shine at."""
    return _EVIDENCE + 3 * math.log(lag)


@helper
def _is_seasonal(lag: int, fit: Record) -> bool:
    cycles = lag / fit.period if fit.period else 0.5
    return bool(abs(cycles - math.floor(cycles + 0.5)) < _WHOLE)


@helper
def _correlation(values: Floats, count: int, lag: int, energy: float, fit: Record) -> float:
    """The innovations' autocorrelation, with what a fitted season has taken from it put back."""
    pairs = count - lag
    taken = fit.seasonal_share / (1 - fit.seasonal_share) * _is_seasonal(lag, fit)
    found = dot(values, values[lag:], pairs) * count / max(pairs * energy, TINY)
    return float(found + taken * max(1 - found, 0.0))


@helper
def _variance(values: Floats, count: int, lag: int, energy: float, fit: Record) -> float:
    """That of the autocorrelation. Two wild values can make it large, and so can a cycle, which shows at other lags."""
    pairs = count - lag
    squares = splat(0.0)
    beside = 0.0
    for t in range(0, pairs, LANES):
        product = head(load(values, t) * load(values, t + lag), pairs - t)
        squares += product * product
    for other in range(lag - 2, lag + 3):
        beside += _correlation(values, count, other, energy, fit) ** 2 / 4 if other != lag else 0.0
    own = total(squares) * (count / max(pairs * energy, 1e-150)) ** 2
    return float(max(own, 1 / pairs, beside - 1 / pairs))


@helper
def _products_from(periodogram: Periodogram, fit: Record, lags: int, out: Floats) -> None:
    """Roughly, as the cosine transform of the periodogram after the filter. Neighbouring ordinates are pooled."""
    view = periodogram.views[0]
    fourier = periodogram.fourier
    data = fourier.data
    size = min(view.size // 2, _MOST_POOLS)
    pooled = periodogram.power
    width = view.size
    while width > size:
        width //= 2
        for j in range(0, width, LANES):
            store(periodogram.scrambled, j, pair_sums(load(pooled, 2 * j), load(pooled, 2 * j + LANES)))
        pooled = periodogram.scrambled
    for k in range(fit.order + 1):
        out[k] = 0.0
        for j in range(k, fit.order + 1):
            out[k] += fit.taps[j - k] * fit.taps[j]
    for j in range(0, size, LANES):
        cosine = load(fourier.cosines, size + j) * math.cos(math.pi / (2 * size))
        cosine -= load(fourier.sines, size + j) * math.sin(math.pi / (2 * size))
        now = later = splat(0.0)
        for k in range(fit.order, 0, -1):
            now, later = now * cosine * 2.0 + (out[k] - later), now
        response = (now * cosine - later) * 2.0 + out[0]
        store(data, size + j, load(pooled, j) * response / (1 + view.phi**2 - cosine * (2 * view.phi)))
    for j in range(size // 2):  # the odd pools are mirrored past frequency 1/2
        data[j] = data[size + 2 * j]
        data[size - 1 - j] = data[size + 2 * j + 1]
    fill(data[size:], size, 0.0)
    transform(data, size, fourier)
    for k in range(lags):
        place = fourier.places[size + k]
        product = data[place] * fourier.cosines[2 * size + k] + data[size + place] * fourier.sines[2 * size + k]
        out[k] = product * (1 + _POOLED_DAMPING * (k / size) ** 2)


@helper
def _loudest(values: Floats, count: int, periodogram: Periodogram, fit: Record, work: EchoWork) -> int:
    """The lag beyond the filter's whose autocorrelation pays best, or 0 if none comes near to paying."""
    furthest = min(count // _LEAST_CYCLES, _FURTHEST)
    if periodogram.views[0].size < _LEAST_ORDINATES:
        direct_products(values, count, furthest + 1, work.products, 0)
    else:
        _products_from(periodogram, fit, furthest + 1, work.products)
    products = work.products
    season = int(fit.period + 0.5)
    if 0 < season <= furthest:
        products[season] = _correlation(values, count, season, dot(values, values, count), fit) * products[0]
    unit = count / products[0] ** 2
    best = -math.inf
    loudest = 0
    for first in range(max(fit.order + 1, _NEAREST), furthest + 1, LANES):
        lanes = above(load(products, first) * load(products, first) * unit, _EVIDENCE / 2, furthest + 1 - first)
        while lanes:
            lag = first + trailing_zeros(lanes)
            lanes &= lanes - 1
            worth = products[lag] ** 2 * unit
            if worth - _EVIDENCE > best and (products[lag] > 0 or lag > _WIDEST_MEAN) and worth - _penalty(lag) > best:
                best = worth - _penalty(lag)
                loudest = lag
    return loudest


@helper
def measure_echo(
    values: Floats, count: int, periodogram: Periodogram, tuning: Record, fit: Record, work: EchoWork
) -> None:
    """Write the `echo` and `echo_variance` of a `MEAN_FIT`, from an autoregression on one lag and its double."""
    lag = _loudest(values, count, periodogram, fit, work)
    if lag == 0:
        return
    energy = dot(values, values, count)
    first = _correlation(values, count, lag, energy, fit)
    # Where the filter has taken the first echo, a second one is no surprise.
    expected = lag <= 2 * fit.order and fit.taps[lag // 2] ** 2 * count > 2 * _penalty(lag)
    evidence = _penalty(lag) / 4 if expected else _penalty(lag)
    if 2 * first * first * count < evidence:
        return
    variance = _variance(values, count, lag, energy, fit)
    weight = 1 / (1 + math.exp((evidence - first * first / variance) / 2))
    first = min(max(first, -_LOUDEST), _LOUDEST)
    echo = 2 * math.atanh(first)
    if count >= 2 * _LEAST_CYCLES * lag:
        second = (_correlation(values, count, 2 * lag, energy, fit) - first * first) / (1 - first * first)
        echo += 2 * math.atanh(min(max(second, -0.5), 0.5))
        variance = 2 * variance
    # At a season's own lag it may as well be the pattern wandering, which adds nothing to v: it only raises the doubt.
    believed = weight * tuning.seasonal_echo if _is_seasonal(lag, fit) else weight
    doubt = (weight - believed * believed) / 2 + weight * _UNSEEN * (echo < 0)
    fit.echo = believed * echo
    fit.echo_variance = 4 * weight * variance + doubt * echo * echo
