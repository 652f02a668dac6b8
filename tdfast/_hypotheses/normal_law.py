"""Tests of one value by its standard error."""

from typing import Any

import numpy as np

from tdfast._engine.lazy import Fields
from tdfast._results.intervals import cautious_tail

ALTERNATIVES = ("two-sided", "less", "greater")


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
