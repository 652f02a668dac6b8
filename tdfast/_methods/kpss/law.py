"""The limiting laws of the KPSS statistic, by Smirnov's formula for a sum of weighted chi-squares.

With D the Fredholm determinant of the Brownian motion or bridge and s_1 < s_2 < ... the zeros of D(s^2),
P(Q > x) is 2 / pi times the alternating sum, over [s_1, s_2], [s_3, s_4], ..., of the integrals of
exp(-x s^2 / 2) / (s sqrt(-D(s^2))). The first term dominates, so the far tail keeps its relative accuracy.
"""

import functools
from typing import Any

import numpy as np

from kernels_jit.records import Floats

LEVELS = {"10%": 0.1, "5%": 0.05, "2.5%": 0.025, "1%": 0.01}

_INTERVALS = 32
_NODES = 96
_LEAST = 0.003  # below it each law has less than 1e-13 of its mass


def _zeros(trend: str) -> Floats:
    j = np.arange(1.0, 2 * _INTERVALS + 1)
    if trend != "ct":
        return np.pi * (j - 0.5 * (trend == "n"))
    turns = tangent = np.pi * j[:_INTERVALS]
    for _ in range(20):  # the roots of tan y = y
        tangent = turns + np.arctan(tangent)
    return np.column_stack([2 * turns, 2 * tangent]).ravel()


def _determinant(trend: str, s: Floats) -> Any:
    if trend == "ct":
        return 12 * (2 - s * np.sin(s) - 2 * np.cos(s)) / s**4
    return np.cos(s) if trend == "n" else np.sin(s) / s


@functools.cache
def _table(trend: str) -> tuple[Floats, Floats]:
    """Statistics, and the logarithms of their p-values down to where a float64 ends."""
    left, right = _zeros(trend).reshape(-1, 2).T[:, :, None]
    angles = (np.arange(_NODES) + 0.5) * np.pi / _NODES  # Chebyshev's rule absorbs the poles at the ends
    s = (left + right - (right - left) * np.cos(angles)) / 2
    signs = (-1.0) ** np.arange(_INTERVALS)[:, None]
    weights = (signs * (right - left) * np.sin(angles) / (_NODES * s * np.sqrt(-_determinant(trend, s)))).ravel()
    decay = float(left[0, 0] ** 2 / 2)
    x, excess = np.geomspace(_LEAST, 760 / decay, 1200), s.ravel() ** 2 / 2 - decay
    logs = np.log([weights @ np.exp(-np.minimum(point * excess, 100)) for point in x]) - decay * x
    return x, np.minimum.accumulate(np.minimum(logs, 0.0))


def limiting_pvalues(trend: str, statistics: Floats) -> Any:
    """P(Q > statistic)."""
    with np.errstate(under="ignore"):
        return np.exp(np.interp(statistics, *_table(trend), left=0.0))


@functools.cache
def limiting_critical_values(trend: str) -> dict[str, float]:
    """The statistic at each of `LEVELS`; shared, so not to be changed."""
    x, logs = _table(trend)
    return {name: float(np.interp(-np.log(level), -logs, x)) for name, level in LEVELS.items()}
