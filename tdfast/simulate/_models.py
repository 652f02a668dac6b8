"""The paper's noise models, each with the formula for its autocovariances."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kernels_jit.records import Floats
from tdfast._support import checks
from tdfast.simulate._noise import Noise, Recursion
from tdfast.simulate._shocks import checked_shocks

_MAX_TERMS = 1000
_MAX_DECAY = 0.9999
_FORGOTTEN = 1e-6  # what is left of the start when the burn-in ends
_NEGLIGIBLE = 1e-30  # where autocovariances are cut, even when weighted by k^4


def _steps(decay: float, until: float) -> int:
    return math.ceil(math.log(until) / math.log(decay)) if decay > 0 else 0


def _stationary(rule: str, decay: float) -> float:
    if not decay <= _MAX_DECAY:
        raise ValueError(f"{rule} must be at most {_MAX_DECAY} for a stationary model, got {decay:.6g}")
    return decay


def _powers(ar: float) -> Floats:
    return ar ** np.arange(_steps(abs(ar), _NEGLIGIBLE) + 1.0)


def _coefficients(name: str, values: ArrayLike) -> tuple[float, ...]:
    return tuple(checks.vector(name, values, 0, _MAX_TERMS).tolist())


def _name(model: str, **arguments: Any) -> str:
    shown = (f"{key}={value!r}" for key, value in arguments.items() if value not in (None, (), "normal"))
    return f"{model}({', '.join(shown)})"


def _filter_autocovariances(weights: Floats) -> Floats:
    if len(weights) <= _MAX_TERMS * 5:
        return np.correlate(weights, weights, "full")[len(weights) - 1 :]
    return np.fft.irfft(np.abs(np.fft.rfft(weights, 2 * len(weights))) ** 2)[: len(weights)]


def arma(ar: ArrayLike = (), ma: ArrayLike = (), *, shocks: str = "normal", df: float | None = None) -> Noise:
    """Z_t = sum_j ar_j Z_{t-j} + e_t + sum_j ma_j e_{t-j}; with no terms, white noise.

    Parameters
    ----------
    ar, ma : array_like
        Coefficients from lag 1 on.
    shocks : {"normal", "laplace", "t"}
        The standard law of e, of variance 1, 2 or df / (df - 2).
    df : float, default 5
        Only for "t".

    Examples
    --------
    >>> round(td.simulate.arma([0.6], [0.6]).long_run_variance, 9)
    16.0
    """
    law, terms = checked_shocks(shocks, df), Recursion(_coefficients("ar", ar), _coefficients("ma", ma))
    decay = _stationary(
        "the largest inverse root of ar", np.abs(np.roots(np.r_[1, -np.array(terms.ar)])).max(initial=0)
    )
    orders = len(terms.ar) + len(terms.ma)
    impulse = np.zeros((_steps(decay, _NEGLIGIBLE) + orders + 1, 1))
    impulse[0] = 1
    gamma = law.variance * _filter_autocovariances(terms.run(impulse, np.empty_like(impulse))[:, 0])
    name = _name("arma", ar=terms.ar, ma=terms.ma, shocks=shocks, df=df)
    return Noise(name, terms, law, gamma, _steps(decay, _FORGOTTEN) + orders)


def bilinear(
    ar: float = 0.4, ma: float = 0.8, cross: float = 0.4, *, shocks: str = "normal", df: float | None = None
) -> Noise:
    """Z_t = ar Z_{t-1} + ma e_{t-1} + cross Z_{t-1} e_{t-1} + e_t, less its mean. See `arma` for the shocks."""
    law, a, b, c = checked_shocks(shocks, df), checks.real("ar", ar), checks.real("ma", ma), checks.real("cross", cross)
    if math.isinf(law.fourth_moment):
        raise ValueError(f"df must be above 4 for a bilinear model to have a variance, got {df}")
    s = law.variance
    decay = _stationary("ar^2 + cross^2 var(e)", a * a + c * c * s)
    # Moments of Z_t - e_t, which is independent of e_t.
    mean = c * s / (1 - a)
    square = (2 * mean * c * s * (2 * a + b) + (a + b) ** 2 * s + c * c * law.fourth_moment) / (1 - decay)
    first = a * (square + s) + 2 * c * mean * s + b * s - mean**2
    gamma = np.r_[square + s - mean**2, first * _powers(a)]
    name = _name("bilinear", ar=a, ma=b, cross=c, shocks=shocks, df=df)
    return Noise(name, Recursion((a,), (b,), bilinear=c), law, gamma, _steps(decay, _FORGOTTEN**2) + 1, mean)


def ar_arch(ar: float = 0.4, arch: float = 0.4, *, shocks: str = "normal", df: float | None = None) -> Noise:
    """Z_t = ar Z_{t-1} + sqrt(1 + arch Z_{t-1}^2) e_t. See `arma` for the shocks."""
    law, a, alpha = checked_shocks(shocks, df), checks.real("ar", ar), checks.real("arch", arch)
    if alpha < 0:
        raise ValueError(f"arch must not be negative, got {arch}")
    decay = _stationary("ar^2 + arch var(e)", a * a + alpha * law.variance)
    name, gamma = _name("ar_arch", ar=a, arch=alpha, shocks=shocks, df=df), law.variance / (1 - decay) * _powers(a)
    return Noise(name, Recursion((a,), arch=alpha), law, gamma, _steps(decay, _FORGOTTEN**2))


def geometric_ar(ar: float = 0.4) -> Noise:
    """exp(Y_t / 2) less its mean, where Y is an AR(1). Its shocks are normal: with the others it has no variance."""
    a = checks.real("ar", ar, -0.999, 0.999)
    log_variance = 1 / (4 * (1 - a * a))
    gamma = math.exp(log_variance) * np.expm1(log_variance * _powers(a))
    law, burn_in = checked_shocks("normal", None), _steps(abs(a), _FORGOTTEN)
    return Noise(_name("geometric_ar", ar=a), Recursion((a,)), law, gamma, burn_in, math.exp(log_variance / 2), True)


def nonlinear_ma(order: int, *, shocks: str = "laplace", df: float | None = None) -> Noise:
    """Z_t = e_t + the sum up to `order` of 3 e_{t-j} e_{t-j-1} / (4 + 4 sqrt(j)). It is white up to order 1."""
    law, order = checked_shocks(shocks, df), checks.integer("order", order, 0, _MAX_TERMS)
    weights = 0.75 / (1 + np.sqrt(np.arange(1, order + 1)))
    gamma = law.variance**2 * _filter_autocovariances(np.r_[weights, 0.0])
    gamma[0] += law.variance
    name = _name("nonlinear_ma", order=order, shocks=shocks, df=df)
    return Noise(name, Recursion(pairs=tuple(weights.tolist())), law, gamma, order + 1)
