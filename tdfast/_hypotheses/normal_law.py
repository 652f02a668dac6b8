"""Tests of one value by its standard error."""

from typing import Any

import numpy as np

from tdfast._engine.lazy import Fields

ALTERNATIVES = ("two-sided", "less", "greater")


def z_test(departure: Any, stderr: Any, alternative: str) -> Fields:
    """The statistic and its p-value, which are NaN where the standard error is not positive."""
    from scipy.special import ndtr

    z = departure / np.where(stderr > 0, stderr, np.nan)
    pvalue = 2 * ndtr(-abs(z)) if alternative == "two-sided" else ndtr(z if alternative == "less" else -z)
    return {"statistic": z, "pvalue": pvalue}
