"""Confidence intervals from estimates and standard errors."""

import statistics
from typing import Any

import numpy as np

from tdfast._support import checks


def normal_quantile(level: Any, sides: int = 2) -> float:
    """The multiple of a standard error that covers `level`."""
    return -statistics.NormalDist().inv_cdf((1 - checks.real("level", level, 0, 1)) / sides)


def _positive_bound(estimate: Any, stderr: Any, z: float, skew: float) -> Any:
    with np.errstate(all="ignore"):
        reach = z * stderr / estimate
        bound = estimate * np.exp(np.expm1(skew * reach) / skew if skew else reach)
    return np.where(estimate < 0, 0.0 if z < 0 else np.inf, np.where(estimate == 0, 0.0, bound))


def interval(estimate: Any, stderr: Any, level: Any, signed: bool, skew: float = 0.0) -> tuple[Any, Any]:
    """A normal interval for a `signed` target. For a variance it is normal in the logarithm, so never below 0.

    A `skew` lengthens that interval upwards and shortens it downwards, the more so the wider it is.
    """
    z = normal_quantile(level)
    if signed:
        return estimate - z * stderr, estimate + z * stderr
    if isinstance(estimate, np.ndarray):
        return _positive_bound(estimate, stderr, -z, skew), _positive_bound(estimate, stderr, z, skew)
    low, high = (estimate.map_blocks(_positive_bound, stderr, side, skew, dtype=float) for side in (-z, z))
    return low, high
