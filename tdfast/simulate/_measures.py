"""A study's measures with their Monte Carlo errors, after Morris, White and Crowther (2019).

Each rests on the moments of some quantities of a replication, which add up from block to block. With a and b the
squared errors of a method and of the baseline, the ratio of their means has the variance of (a - ratio b) / mean(b).
The size-adjusted power is the share of p-values below the null's level quantile c. Its error is that of
1[p <= c] - s 1[p_null <= c], where s is the slope of the power in the level, so it counts the error of c too.
"""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from kernels_jit.records import Floats
from tdfast._support import checks
from tdfast.simulate._methods import Outcomes
from tdfast.simulate._moments import Moments

USUAL = ("bias", "variance", "mse", "rejection")
OF_ESTIMATORS = ("bias", "variance", "mse", "log_error", "coverage", "width", "flagged", "mse_ratio")
OF_TESTS = ("rejection", "adjusted_power", "flagged")
_PAIRED = ("own squares", "baseline's squares", "their difference")
_NEEDS = {"bias": "error", "variance": "error", "mse": "squared error", "log_error": "squared log error"}

Figure = tuple[float, float, int]  # a value, its error, and the replications behind it


def checked_measures(measures: Any, with_baseline: bool) -> tuple[str, ...]:
    """Those to give, in order."""
    allowed = list(dict.fromkeys(OF_ESTIMATORS + OF_TESTS))
    listed = USUAL if measures is None else [measures] if isinstance(measures, str) else measures
    if not isinstance(listed, Collection) or not len(listed):
        raise ValueError(f"measures must list some of {allowed}, got {measures!r}")
    chosen = [checks.choice("measures", each, allowed) for each in listed]
    if "mse_ratio" in chosen and not with_baseline:
        raise ValueError("baseline must name an estimator for the measure 'mse_ratio'")
    return tuple(dict.fromkeys(chosen + ["mse_ratio"] * with_baseline))


def _squared_errors(found: Outcomes) -> Floats:
    return np.asarray(np.mean((found.values - found.truth) ** 2, axis=1))


def quantities_of(
    found: Outcomes, baseline: Outcomes | None, is_test: bool, measures: Collection[str], level: float
) -> dict[str, Floats]:
    """What the measures need of each replication, with NaN where it gave nothing. A spectrum is averaged."""
    values = found.values
    lacking = 0 * values[:, 0] if np.isfinite(values).all() else np.where(np.isnan(values).any(axis=1), np.nan, 0.0)
    quantities = {"answered": lacking}
    if "flagged" in measures and found.status is not None:
        quantities["flagged"] = np.sign(found.status[:, 0])
    if is_test:
        return quantities | {"rejection": (values[:, 0] <= level) + lacking}
    if values.shape[1] == 1 and found.raised < len(values):
        quantities["error"] = values[:, 0] - found.truth
    elif values.shape[1] > 1:
        quantities["squared error"] = _squared_errors(found)
    with np.errstate(all="ignore"):
        if "log_error" in measures:
            quantities["squared log error"] = np.mean(
                np.log(np.where(values > 0, values / found.truth, np.nan)) ** 2, axis=1
            )
        if found.low is not None and found.high is not None:
            quantities["coverage"] = np.mean((found.low <= found.truth) & (found.truth <= found.high), axis=1) + lacking
            quantities["width"] = np.mean(found.high - found.low, axis=1)
        if baseline is not None:
            own, other = _squared_errors(found), _squared_errors(baseline)
            quantities |= dict(zip(_PAIRED, (own + 0 * other, other + 0 * own, own - other), strict=True))
    return quantities


def _ratio(own: Moments, other: Moments, difference: Moments) -> Figure:
    if own.size < 2 or not other.mean > 0:
        return math.nan, math.nan, own.size
    ratio = own.mean / other.mean
    products = (own.second + other.second - difference.second) / 2
    squares = max(own.second - 2 * ratio * products + ratio * ratio * other.second, 0.0)
    return ratio, math.sqrt(squares / (own.size * (own.size - 1))) / other.mean, own.size


def adjusted_power(pvalues: Floats, null: Floats, level: float) -> Figure:
    """P-values that tie with the critical value reject in the share that makes the null's rate exact."""
    both = ~np.isnan(pvalues + null)
    pvalues, null = pvalues[both], null[both]
    count = len(null)
    if count < 2:
        return math.nan, math.nan, count

    def rejections(size: float) -> tuple[Floats, Floats]:
        critical = np.quantile(null, size, method="inverted_cdf")
        share = (size - np.mean(null < critical)) / np.mean(null == critical)
        return (pvalues < critical) + share * (pvalues == critical), (null < critical) + share * (null == critical)

    rejected, false_alarms = rejections(level)
    reach = min(level, 1 - level) * min(2 * (level * count) ** (-1 / 3), 0.9)
    slope = (rejections(level + reach)[0].mean() - rejections(level - reach)[0].mean()) / (2 * reach)
    return float(rejected.mean()), float(np.std(rejected - slope * false_alarms, ddof=1)) / math.sqrt(count), count


def figure_of(measure: str, moments: dict[str, Moments]) -> Figure | None:
    """None if the method gives nothing for it, as a bare number gives no coverage."""
    if measure == "mse_ratio":
        return _ratio(*(moments[name] for name in _PAIRED))
    if measure in ("variance", "mse") and "error" in moments:
        errors = moments["error"]
        return *errors.mean_square(errors.mean if measure == "variance" else 0), errors.size
    own = moments.get(_NEEDS.get(measure, measure))
    if own is None:
        return None
    value, error = own.average()
    if measure == "log_error":
        return math.sqrt(value), error / (2 * math.sqrt(value)) if value else 0.0, own.size
    return value, error, own.size
