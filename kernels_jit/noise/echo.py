"""An echo in the noise: a value resembles that of a day, a week or a year before, beyond the filter's reach."""

import math

from kernels_jit.primitives.series import dot
from kernels_jit.records import Floats, Record
from kernels_jit.runtime.compiler import helper
from kernels_jit.runtime.simd import LANES, head, load, splat, total

_CALENDAR = (4, 7, 12, 24, 52)  # lags that are tried beside the season's own
_WIDEST_MEAN = 8  # a negative correlation this near is the edge of a running mean
_LEAST_CYCLES = 5
_EVIDENCE = 12.0  # the squared z-score at which an echo counts for half
_UNSEEN = 0.3  # of its square: a negative echo is a moving average's, and goes on past the two lags that are fitted
_LOUDEST = 0.8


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
def _loudest(values: Floats, count: int, fit: Record) -> tuple[int, float]:
    """A lag and its autocorrelation. Of a lag that the filter reaches, the next multiple is tried."""
    lag = 0
    loudest = 0.0
    for i in range(len(_CALENDAR) + 1):
        tried = _CALENDAR[i] if i < len(_CALENDAR) else int(fit.period + 0.5)
        if 2 * tried > fit.order and _CALENDAR[0] <= tried <= count // _LEAST_CYCLES:
            tried *= 1 if tried > fit.order else 2
            found = _correlation(values, count, tried, fit)
            if abs(found) > abs(loudest) and (found > 0 or tried > _WIDEST_MEAN):
                lag = tried
                loudest = found
    return lag, loudest


@helper
def measure_echo(values: Floats, count: int, fit: Record) -> None:
    """Write the `echo` and `echo_variance` of a `MEAN_FIT`, from an autoregression on one lag and its double."""
    lag, first = _loudest(values, count, fit)
    # Where the filter has taken the first echo, a second one is no surprise.
    expected = 0 < lag <= 2 * fit.order and fit.taps[lag // 2] ** 2 * count > 2 * _EVIDENCE
    evidence = _EVIDENCE / 4 if expected else _EVIDENCE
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
    believed = 0.0 if _is_seasonal(lag, fit) else weight
    doubt = (weight - believed * believed) / 2 + weight * _UNSEEN * (echo < 0)
    fit.echo = believed * echo
    fit.echo_variance = 4 * weight * variance + doubt * echo * echo
