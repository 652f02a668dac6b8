"""An echo in the noise: a value resembles the one some fixed time before, beyond the filter's reach."""

import math

from kernels_jit.primitives.fft import Fourier
from kernels_jit.primitives.lags import fourier_for, lagged_products
from kernels_jit.primitives.series import dot
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, load, splat, total
from kernels_jit.runtime.workspace import Workspace, buffer, part

_NEAREST = 4  # lag: the filter sees to nearer ones
_FURTHEST = 400  # a year of days, and a margin
_WIDEST_MEAN = 8  # a negative correlation this near is the edge of a running mean
_LEAST_CYCLES = 5
_EVIDENCE = 7.0  # with 3 log(lag): the squared z-score at which an echo counts for half
_UNSEEN = 0.3  # of its square: a negative echo is a moving average's, and goes on past the two lags that are fitted
_LOUDEST = 0.8


class EchoWork(Workspace):
    """The innovations' lagged `products`."""

    products: Floats = buffer()
    fourier: Fourier = part(Fourier)

    def __init__(self, length: int) -> None:
        super().__init__(products=_FURTHEST + 1, fourier=fourier_for(min(length // _LEAST_CYCLES, _FURTHEST) + 1))


@helper
def _price(lag: int) -> float:
    """Near lags are the likelier, and there are fewer of them for noise to shine at."""
    return _EVIDENCE + 3 * math.log(lag)


@helper
def _is_seasonal(lag: int, fit: Record) -> bool:
    cycles = lag / fit.period if fit.period else 0.5
    return bool(abs(cycles - math.floor(cycles + 0.5)) < 0.02)


@helper
def _correlation(values: Floats, count: int, lag: int, fit: Record) -> float:
    """The innovations' autocorrelation, with what a fitted season has taken from it put back."""
    pairs = count - lag
    taken = fit.seasonal_share / (1 - fit.seasonal_share) * _is_seasonal(lag, fit)
    found = dot(values, values[lag:], pairs) * count / max(pairs * dot(values, values, count), 1e-300)
    return float(found + taken * max(1 - found, 0.0))


@helper
def _variance(values: Floats, count: int, lag: int, fit: Record) -> float:
    """That of the autocorrelation. Two wild values can make it large, and so can a cycle, which shows at other lags."""
    pairs = count - lag
    squares = splat(0.0)
    beside = 0.0
    for t in range(0, pairs, LANES):
        product = head(load(values, t) * load(values, t + lag), pairs - t)
        squares += product * product
    for other in range(lag - 2, lag + 3):
        beside += _correlation(values, count, other, fit) ** 2 / 4 if other != lag else 0.0
    own = total(squares) * (count / max(pairs * dot(values, values, count), 1e-150)) ** 2
    return float(max(own, 1 / pairs, beside - 1 / pairs))


@helper
def _loudest(values: Floats, count: int, fit: Record, work: EchoWork) -> int:
    """The lag beyond the filter's whose autocorrelation pays best, or 0 if none comes near to paying."""
    furthest = min(count // _LEAST_CYCLES, _FURTHEST)
    lagged_products(values, count, furthest + 1, work.products, 0, work.fourier)
    season = int(fit.period + 0.5)
    best = -math.inf
    loudest = 0
    for lag in range(max(fit.order + 1, _NEAREST), furthest + 1):
        found = _correlation(values, count, lag, fit) if lag == season else work.products[lag] / work.products[0]
        worth = found * found * count
        if 2 * worth > _EVIDENCE and (found > 0 or lag > _WIDEST_MEAN) and worth - _price(lag) > best:
            best = worth - _price(lag)
            loudest = lag
    return loudest


@helper
def measure_echo(values: Floats, count: int, tuning: Record, fit: Record, work: EchoWork) -> None:
    """Write the `echo` and `echo_variance` of a `MEAN_FIT`, from an autoregression on one lag and its double."""
    lag = _loudest(values, count, fit, work)
    if lag == 0:
        return
    first = _correlation(values, count, lag, fit)
    # Where the filter has taken the first echo, a second one is no surprise.
    expected = lag <= 2 * fit.order and fit.taps[lag // 2] ** 2 * count > 2 * _price(lag)
    evidence = _price(lag) / 4 if expected else _price(lag)
    if 2 * first * first * count < evidence:
        return
    variance = _variance(values, count, lag, fit)
    weight = 1 / (1 + math.exp((evidence - first * first / variance) / 2))
    first = min(max(first, -_LOUDEST), _LOUDEST)
    echo = 2 * math.atanh(first)
    if count >= 2 * _LEAST_CYCLES * lag:
        second = (_correlation(values, count, 2 * lag, fit) - first * first) / (1 - first * first)
        echo += 2 * math.atanh(min(max(second, -0.5), 0.5))
        variance = 2 * variance
    # At a season's own lag it may as well be the pattern wandering, which adds nothing to v: it only raises the doubt.
    believed = weight * tuning.seasonal_echo if _is_seasonal(lag, fit) else weight
    doubt = (weight - believed * believed) / 2 + weight * _UNSEEN * (echo < 0)
    fit.echo = believed * echo
    fit.echo_variance = 4 * weight * variance + doubt * echo * echo
