"""The error of an estimator for known autocovariances, and for a known mean."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kernels_jit.records import Floats, differencing_lag
from tdfast._support import checks
from tdfast._support.storing import stored
from tdfast.theory._constants import checked_design, inconsistency, leading_constants
from tdfast.theory._deltas import autocorrelations
from tdfast.theory._families import KernelLike


@stored
@dataclass(frozen=True)
class Asymptotics:
    """Leading terms of an estimator's error. Bandwidths are not rounded.

    Attributes
    ----------
    target : float
        v_p or f_p; for integrated errors, the square root of F_p.
    bias, variance, mse : float
        At `bandwidth`. An integrated bias is the root of the integrated squared bias.
    bandwidth : float
        As given, or else optimal.
    optimal_bandwidth, optimal_mse : float
    """

    target: float
    bias: float
    variance: float
    mse: float
    bandwidth: float
    optimal_bandwidth: float
    optimal_mse: float


def _moment(gamma: Floats, power: float, frequency: float | str | None) -> float:
    """v_power, f_power(frequency), or the root of F_power."""
    lags = np.arange(len(gamma), dtype=np.float64)
    terms, sides = lags**power * gamma, np.where(lags, 2, 1)
    if frequency is None:
        return float(sides @ terms)
    if frequency == "integrated":
        return math.sqrt(sides @ terms**2 / 2) / (2 * math.pi)
    return float(sides * terms @ np.cos(2 * np.pi * checks.real("frequency", frequency) * lags)) / (2 * math.pi)


def asymptotics(
    kernel: KernelLike,
    sequence: ArrayLike,
    autocovariances: ArrayLike,
    n: int,
    *,
    bandwidth: float | None = None,
    frequency: float | str | None = None,
    differencing: str | float = "tight",
    p: int = 0,
) -> Asymptotics:
    """The leading bias and variance, the optimal bandwidth and the optimal error, under a constant mean.

    Parameters
    ----------
    autocovariances : array_like
        gamma_0, gamma_1, ... of the noise, until they are negligible.
    n : int
        The length of the series.
    bandwidth : float, optional
        Where to evaluate the error; by default at the optimum.
    frequency : float or "integrated", optional
        Left out, the target is v_p. Otherwise it is f_p at that many cycles a sample, or over [0, 1/2].

    Examples
    --------
    >>> gamma = 0.5 ** np.arange(100) / 0.75  # AR(1)
    >>> found = td.theory.asymptotics("smooth", td.theory.optimal_sequence("smooth", 3), gamma, 1000)
    >>> round(found.target, 3), round(found.optimal_bandwidth, 1)
    (4.0, 8.6)
    """
    window, weights, ratio = checked_design(kernel, sequence, differencing, p)
    gamma, n = checks.vector("autocovariances", autocovariances), checks.integer("n", n, 1, 10**18)
    delta = autocorrelations(weights)
    if reason := inconsistency(window, delta, ratio, p):
        raise ValueError(reason)
    found = leading_constants(window, delta, ratio, p)
    rate, growth = found.rate, 1 + 2 * p
    level = _moment(gamma, 0, frequency)
    edge = frequency is None or (not isinstance(frequency, str) and 2 * frequency % 1 == 0)
    spread = 4 * found.variance * level**2 * (1 if edge else 0.5) / n
    slant = found.bias * _moment(gamma, p + rate, frequency) if rate < math.inf else 0.0
    if slant and spread:
        best = (2 * rate * slant**2 / (growth * spread)) ** (1 / (growth + 2 * rate))
        least = spread * best**growth * (1 + growth / (2 * rate))
    elif bandwidth is None:
        raise ValueError("bandwidth must be given where the leading bias or variance is zero: no optimum exists")
    else:
        best = least = math.nan
    width = best if bandwidth is None else checks.real("bandwidth", bandwidth, 0)
    bias, variance = slant and slant / width**rate, spread * width**growth
    return Asymptotics(_moment(gamma, p, frequency), bias, variance, bias**2 + variance, width, best, least)


def mean_bias(
    kernel: KernelLike,
    sequence: ArrayLike,
    mean: ArrayLike,
    bandwidth: int,
    *,
    frequency: float | None = None,
    differencing: str | float = "tight",
    p: int = 0,
    divisor: str = "differences",
) -> float:
    """The exact bias that the means mu_1..mu_n add to the estimate of v_p, or of f_p at `frequency`.

    Examples
    --------
    >>> jump = np.repeat([0.0, 5.0], 400)
    >>> round(td.theory.mean_bias("smooth", td.theory.optimal_sequence("smooth", 3), jump, 8), 1)
    1.8
    """
    window, weights, ratio = checked_design(kernel, sequence, differencing, p)
    means = checks.vector("mean", mean, 2)
    width = checks.integer("bandwidth", bandwidth, 1, len(means))
    lag = differencing_lag(ratio, width)
    count = len(means) - (len(weights) - 1) * lag
    if count < width:
        raise ValueError(f"mean must hold at least {len(means) - count + width:,} values, got {len(means):,}")
    means -= means.mean()
    differences = np.array([means[j * lag :][:count] for j in range(len(weights))]).T @ weights[::-1]
    lags = np.arange(width if window._bounded else count)
    products = np.array([differences[k:] @ differences[: count - k] for k in lags])
    total = len(means) if checks.choice("divisor", divisor, ("differences", "n")) == "n" else count
    return _moment(window(lags / width) * products / total, p, frequency)
