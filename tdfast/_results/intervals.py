"""Confidence intervals and p-values from estimates and standard errors."""

import functools
import statistics
from typing import Any

import numpy as np

from tdfast._run.lazy import Fields
from tdfast._support import checks

ALTERNATIVES = ("two-sided", "less", "greater")


def normal_quantile(level: Any, sides: int = 2) -> float:
    """The multiple of a standard error that covers `level`."""
    return -statistics.NormalDist().inv_cdf((1 - checks.real("level", level, 0, 1)) / sides)


def _stretch(freedom: Any) -> Any:
    """Student's 95% multiple over the normal one, which a standard error holds already."""
    from scipy.special import stdtrit

    return stdtrit(freedom, 0.975) / normal_quantile(0.95)


def cautious_tail(z: Any, freedom: Any) -> Any:
    """The chance above z: the normal one up to the 95% multiple, and from there on that of a scaled Student's law."""
    from scipy.special import ndtr, stdtr

    if isinstance(freedom, np.ndarray) and isinstance(z, np.ndarray | np.generic):
        tails = np.asarray(ndtr(-np.asarray(z, float)))
        far = (tails < 0.025) & (freedom < np.inf)
        tails[far] = stdtr(freedom[far], -np.asarray(z, float)[far] * _stretch(freedom[far]))
        return tails
    return z.map_blocks(cautious_tail, freedom, dtype=float)


def cautious_quantile(z: float, freedom: Any) -> Any:
    """The multiple at which `cautious_tail` is what the normal tail is at z."""
    from scipy.special import ndtr, stdtrit

    if z <= normal_quantile(0.95):
        return z
    if not isinstance(freedom, np.ndarray):
        return freedom.map_blocks(functools.partial(cautious_quantile, z), dtype=float)
    finite = np.minimum(freedom, 1e9)
    return np.where(freedom < np.inf, stdtrit(finite, ndtr(z)) / _stretch(finite), z)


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


def z_test(departure: Any, stderr: Any, freedom: Any, alternative: str) -> Fields:
    """The statistic and its p-value, which are NaN where the standard error is not positive."""
    z = departure / np.where(stderr > 0, stderr, np.nan)
    if alternative == "two-sided":
        return {"statistic": z, "pvalue": 2 * cautious_tail(abs(z), freedom)}
    return {"statistic": z, "pvalue": cautious_tail(-z if alternative == "less" else z, freedom)}


def cautious_pvalues(pvalues: Any, freedom: Any) -> Any:
    """Another law's small p-values, raised as the normal ones are for a variance with so many degrees of freedom."""
    from scipy.special import ndtri

    far = (pvalues < 0.05) & (freedom < np.inf)
    pvalues[far] = 2 * cautious_tail(-ndtri(pvalues[far] / 2), freedom[far])
    return pvalues
