"""Simulated series with a known truth. The estimator's constants were tuned on other series than these.

A noise is `(rng, n) -> values` with long-run variance 1. A mean is `(rng, n) -> values`, with NaN at missing times.
Each series draws its own parameters.
"""

import numpy as np
from scipy.signal import lfilter

_WARM_UP = 3000


def _filtered(shocks, ar=(), ma=()):
    top, bottom = np.r_[1, ma], np.r_[1, -np.asarray(ar)]
    return lfilter(top, bottom, shocks)[_WARM_UP:] * bottom.sum() / top.sum()


def _normal(rng, n):
    return rng.standard_normal(n + _WARM_UP)


def short_memory(rng, n):
    return _filtered(_normal(rng, n), [rng.uniform(0, 0.5), rng.uniform(-0.2, 0.2)])


def damped_cycle(rng, n):
    radius, angle = rng.uniform(0.6, 0.9), rng.uniform(0.4, 2)
    return _filtered(_normal(rng, n), [2 * radius * np.cos(angle), -(radius**2)])


def skewed(rng, n):
    return _filtered(rng.exponential(size=n + _WARM_UP) - 1, [rng.uniform(0, 0.6)])


def volatile(rng, n):
    """Stochastic volatility."""
    log_variance = lfilter([0.8 * (1 - 0.95**2) ** 0.5], [1, -0.95], _normal(rng, n)) - 0.32
    return _filtered(_normal(rng, n) * np.exp(log_variance / 2), [0.3])


def binary(rng, n):
    """A two-state Markov chain."""
    flip = rng.uniform(0.15, 0.6)
    return (2 * (np.cumsum(rng.random(n + 1) < np.r_[0.5, np.full(n, flip)])[1:] % 2) - 1) * (flip / (1 - flip)) ** 0.5


def slow(rng, n):
    return _filtered(_normal(rng, n), [1 - rng.uniform(30, 100) / n])


def slow_under_fast(rng, n):
    return 0.8 * _filtered(_normal(rng, n), [1 - rng.uniform(50, 120) / n]) + 0.6 * short_memory(rng, n)


def weighted_average(rng, n):
    return _filtered(_normal(rng, n), [rng.uniform(0.3, 0.8)], [2, 1])


def constant(rng, n):
    return np.zeros(n)


def step_positions(rng, n):
    """One in each of two to five equal stretches, away from their ends."""
    count = rng.integers(2, 6)
    return ((np.arange(count) + rng.uniform(0.2, 0.8, count)) * n / count).astype(int)


def levels(rng, n, positions=None):
    positions = step_positions(rng, n) if positions is None else positions
    return (np.arange(n)[:, None] >= positions) @ (
        rng.choice([-1, 1], len(positions)) * rng.uniform(3, 7, len(positions))
    )


def logistic_growth(rng, n):
    return rng.uniform(5, 40) / (1 + np.exp(-(np.arange(n) / n - rng.uniform(0.3, 0.7)) * rng.uniform(5, 20)))


def settling(rng, n):
    return rng.uniform(5, 40) / (1 + np.arange(n) / (n * rng.uniform(0.01, 0.05))) ** 2


def peaked_season(rng, n):
    period = rng.choice([5, 10, 30.44, 48])
    return rng.uniform(1, 10) * np.exp(
        rng.uniform(0.5, 2) * (np.cos(2 * np.pi * (np.arange(n) / period + rng.random())) - 1)
    )


def business(rng, n):
    return logistic_growth(rng, n) / 3 + peaked_season(rng, n) + levels(rng, n)


def outages(rng, n):
    missing = np.repeat(rng.random(n // 3 + 1) < 0.07, 3)[:n]
    return np.where(missing, np.nan, peaked_season(rng, n) + levels(rng, n))


NOISES = (short_memory, damped_cycle, skewed, volatile, binary, slow, slow_under_fast, weighted_average)
MEANS = (levels, logistic_growth, settling, peaked_season, business, outages)


def panel(rng, draw, count, n):
    """One series a column."""
    return np.array([draw(rng, n) for _ in range(count)]).T


def title(draw):
    return draw.__name__.replace("_", " ")
