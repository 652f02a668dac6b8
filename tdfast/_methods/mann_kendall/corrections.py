"""By how much serial correlation multiplies the variance of Kendall's score.

To first order the score is a least-squares slope of the ranks, so the factor is their v over their variance. The ranks
are those of the series less Sen's line. Hamed and Rao sum the ranks' significant autocorrelations instead.
"""

import functools
from typing import Any

import numpy as np

from kernels_jit.records import Floats, Integers
from tdfast._methods import kit
from tdfast._methods.trend import slope_fields
from tdfast._panel.panel import Layout, Ragged
from tdfast._pipeline.true_time import in_true_time
from tdfast._results.intervals import normal_quantile


def _sums(values: Floats, bounds: Integers) -> Floats:
    return np.asarray(np.add.reduceat(np.append(values, 0.0), bounds[:-1]))


@functools.cache
def plan_of_ranks(nan_policy: str, find_periods: bool) -> kit.Plan:
    """That of `trend_test`."""
    spec = kit.specify({} if find_periods else {"period": None}, 0, nan_policy)
    return kit.null_plan(spec._replace(detrend=""), kit.AROUND_LINE)


def automatic_factors(ranks: Floats, bounds: Integers, plan: kit.Plan, uneven: Layout | None) -> kit.Fields:
    """The "factor", with the "_freedom", "status" and "period" of the ranks' variance."""
    lengths = np.diff(bounds)
    job: Any = functools.partial(slope_fields, plan, False, False)
    if uneven is not None:
        job = functools.partial(in_true_time, job, plan, uneven, kit.Timed())
    fields: kit.Fields = job(kit.Rows(Ragged(ranks, bounds), max(int(lengths.max()), 1)), None, kit.Execution(1))
    variances = _sums(np.nan_to_num(ranks * ranks), bounds) / fields["nobs"]
    return fields | {"factor": fields["_variance"] / variances}


def hamed_rao_factors(ranks: Floats, counts: Integers) -> Floats:
    """With any gaps closed."""
    from scipy import fft

    longest = max(int(counts.max()), 1)
    present = ranks[~np.isnan(ranks)]
    rows = np.zeros((len(counts), longest))
    rows[np.arange(longest) < counts[:, None]] = present
    size = fft.next_fast_len(2 * longest, real=True)
    transform = fft.rfft(rows, size)
    products = fft.irfft(transform.real**2 + transform.imag**2, size)[:, :longest]
    correlations = products[:, 1:] / products[:, :1]
    n = counts[:, None].astype(float)
    left = np.maximum(n - np.arange(1, longest), 0)
    weights = left * (left - 1) * (left - 2) / (n * (n - 1) * (n - 2))
    significant = np.abs(correlations) > normal_quantile(0.95) / np.sqrt(n)
    return np.asarray(1 + 2 * np.where(significant, weights * correlations, 0.0).sum(axis=1))
