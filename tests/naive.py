"""Slow, obvious twins of the fast routines, written from the paper. Nothing of ours is imported."""

import math
from fractions import Fraction

import numpy as np


def smooth(t, q=2):
    """K_s of order q, with the coefficients of the paper's Example 'Smooth K'."""
    t = np.abs(np.asarray(t, dtype=float))
    cubic = [
        54 - 2 * (q + 2) / 3 ** (q - 3),
        (q + 2) / 3 ** (q - 4) - 81,
        36 - (13 * q + 24) / 3 ** (q - 1),
        (2 * q + 3) / 3 ** (q - 1) - 4,
    ]
    return np.select([t < 1 / 3, t <= 2 / 3, t < 1], [1 - t**q, np.polyval(cubic, t), (1 - t) ** q])


def continuous(t, q=2):
    t = np.abs(t)
    line = (2 / 3 ** (q - 1) - 3) * t + 2 - 1 / 3 ** (q - 1)
    return np.select([t < 1 / 3, t <= 2 / 3, t < 1], [1 - t**q, line, (1 - t) ** q])


def quadratic_spectral(t):
    x = np.maximum(1.2 * np.pi * np.abs(t), 1e-30)
    from scipy.special import spherical_jn

    return 3 * spherical_jn(1, x) / x


KERNELS = {
    "smooth": smooth,
    "continuous": continuous,
    "discontinuous": lambda t, q=2: np.select([t < 0.5, t == 0.5, t < 1], [1 - t**q, 0.5, (1 - t) ** q]),
    "polynomial": lambda t, q=2: np.maximum(1 - t**q, 0),
    "bartlett": lambda t: np.maximum(1 - t, 0),
    "parzen": lambda t: np.select([t <= 0.5, t < 1], [1 - 6 * t**2 + 6 * t**3, 2 * (1 - t) ** 3]),
    "tukey-hanning": lambda t: (1 + np.cos(np.pi * t)) / 2 * (t < 1),
    "triweight": lambda t: np.maximum(1 - t**2, 0) ** 3,
    "dual-flat": lambda t: np.select([t < 1 / 3, t <= 2 / 3], [1.0, np.polyval([54, -81, 36, -4], t)]),
    "quadratic-spectral": quadratic_spectral,
}


def lag_of(ratio, bandwidth):
    return math.ceil(Fraction(str(ratio)) * bandwidth)


def differences(x, sequence, lag, trim=0):
    x = np.asarray(x, dtype=float)
    x, m = x - x.mean(), len(sequence) - 1
    d = sum(weight * x[(m - j) * lag : len(x) - j * lag] for j, weight in enumerate(sequence))
    if trim >= 2:
        ranked = np.argsort(d, kind="stable")
        d[ranked[: trim // 2]] = d[ranked[-(trim // 2) :]] = 0
    return d


def autocovariances(x, lags, sequence=(1,), lag=0, trim=0, divisor="differences"):
    d = differences(x, sequence, lag, trim)
    return np.array([d[k:] @ d[: len(d) - k] for k in range(lags)]) / (len(x) if divisor == "n" else len(d))


def spectrum(x, frequencies, bandwidth, kernel=smooth, sequence=(1,), ratio=1, p=0, **shaping):
    """2 pi f_p."""
    k = np.arange(len(x) if kernel is quadratic_spectral else bandwidth)
    gamma = autocovariances(x, len(k), sequence, lag_of(ratio, bandwidth), **shaping)
    terms = np.where(k, 2, 1) * k.astype(float) ** p * kernel(k / bandwidth) * gamma
    return np.cos(2 * np.pi * np.outer(frequencies, k)) @ terms


def cross_spectrum(x, y, frequencies, bandwidth, kernel, sequence, ratio):
    first, second = (differences(z, sequence, lag_of(ratio, bandwidth)) for z in (x, y))
    n, density = len(first), 0
    for k in range(1 - bandwidth, bandwidth):
        products = sum(first[t] * second[t + k] for t in range(max(-k, 0), min(n, n - k)))
        density = density + kernel(abs(k) / bandwidth) * products / n * np.exp(-2j * np.pi * frequencies * k)
    return density / (2 * np.pi)


def lrv(x, bandwidth, *arguments, **keywords):
    return spectrum(x, [0], bandwidth, *arguments, **keywords)[0]


def pilot_terms(x, pilot, moment, ratio):
    """The pilot's weighted autocovariances, from lag 0."""
    n, first = len(x), np.array([1, -1]) / math.sqrt(2)
    if pilot == "ar1":
        gamma = autocovariances(x, 2, first, math.isqrt(n))
        return np.clip(gamma[1] / gamma[0], -0.97, 0.97) ** np.arange(4000)
    width = max(5, math.floor(2 * n ** (1 / (5 + 2 * moment))))
    t = np.arange(width) / width
    gamma = autocovariances(x, width, first if ratio else (1,), width * (1 if ratio <= 1 else 2))
    return gamma * (smooth(t) if 0 < ratio <= 1 else 1 - t**2)


def plug_in_bandwidth(x, pilot, variance, bias, q, m, ratio, p=0, frequency=0.0):
    """`frequency=None` asks for the MISE-optimal one."""
    terms = pilot_terms(x, pilot, p + q, ratio)
    k = np.arange(len(terms), dtype=float)
    if frequency is None:
        sides, varpi = np.where(k, 2, 1), 0.5
        dependence = sides @ (k ** (p + q) * terms) ** 2 / (sides @ terms**2)
    else:
        waves, varpi = np.where(k, 2, 1) * np.cos(2 * np.pi * frequency * k), 0.5 if 0 < frequency < 0.5 else 1
        dependence = (waves @ (k ** (p + q) * terms) / (waves @ terms)) ** 2
    best = (len(x) * dependence * bias**2 * q / (2 * (1 + 2 * p) * variance * varpi)) ** (1 / (1 + 2 * p + 2 * q))
    cap = max(width for width in range(1, len(x)) if m * lag_of(ratio, width) + width <= len(x) / 2)
    return max(min(math.ceil(best), cap), 2 if p else 1)


def prewhitened(x, kind):
    """The innovations, and the coefficient."""
    z = source = x - x.mean()
    if kind == "local":
        hall = [(1 + math.sqrt(5)) / 4, -0.5, (1 - math.sqrt(5)) / 4]
        source = differences(x, hall, max(math.ceil(2 * np.cbrt(len(x))), 5))
    phi = source[1:] @ source[:-1] / (source[:-1] @ source[:-1])
    return z[1:] - phi * z[:-1], phi


def kpss_numerator(x, trend):
    t = np.arange(len(x))
    residuals = x if trend == "n" else x - np.polyval(np.polyfit(t, x, len(trend) - 1), t)
    return np.sum(np.cumsum(residuals) ** 2) / len(x) ** 2


def covariance(columns, bandwidth, kernel, sequence, ratio):
    d = np.column_stack([differences(x, sequence, lag_of(ratio, bandwidth)) for x in columns.T])
    total = d.T @ d
    for k in range(1, len(d)):
        product = kernel(np.array(k / bandwidth)) * d[k:].T @ d[:-k]
        total += product + product.T
    return total / len(d)


def weight_matrix(n, bandwidth, kernel, sequence, ratio=1, p=0):
    """Q such that the estimate is x'Qx. For normal noise its mean is tr(QS) and its variance 2 tr(QSQS)."""
    lag, m = lag_of(ratio, bandwidth), len(sequence) - 1
    count = n - m * lag
    filters = sum(weight * np.eye(count, n, (m - j) * lag) for j, weight in enumerate(sequence))
    k = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    return filters.T @ (k.astype(float) ** p * kernel(k / bandwidth)) @ filters / count
