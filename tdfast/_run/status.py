"""What became of each series."""

import enum

import numpy as np

from kernels_jit import records


class Status(enum.IntEnum):
    """What became of a series. From GAP to OUT_OF_RANGE its estimate is NaN.

    Attributes
    ----------
    OK
    NEGATIVE
        The estimate is negative, which the paper's kernels allow. It is returned as it is.
    FALLBACK
        It was not positive, and Bartlett's kernel on the same differences took its place.
    CONSTANT
        Nothing but rounding is left once the mean is removed. The variance is 0 and tests give NaN.
    GAP
        Values are missing between present ones.
    INFINITE, ALL_MISSING, TOO_SHORT
    OUT_OF_RANGE
        The variance is too large or too small for a float64.
    ADJUSTED
        A covariance matrix was changed to make it positive semi-definite.
    PERSISTENT
        The noise is too persistent for this length, or has a unit root. The estimate is returned.
    UNRESOLVED
        Mean and noise could not be told apart, or some of the mean is left. The estimate is returned.
    MOVING
        From `mean_test`: the mean seems to move, so `stderr` holds for this stretch of time only. If the movement is
        noise, `stationary_stderr` is the right one. The estimate is returned.
    SUSPECT
        From the command line: the series holds what looks like a code for missing. The estimate is returned.
    """

    OK = records.OK
    NEGATIVE = records.NEGATIVE
    FALLBACK = records.FALLBACK
    CONSTANT = records.CONSTANT
    GAP = records.GAP
    INFINITE = records.INFINITE
    ALL_MISSING = records.ALL_MISSING
    TOO_SHORT = records.TOO_SHORT
    OUT_OF_RANGE = records.OUT_OF_RANGE
    ADJUSTED = records.ADJUSTED
    PERSISTENT = records.PERSISTENT
    UNRESOLVED = records.UNRESOLVED
    MOVING = records.MOVING
    SUSPECT = records.SUSPECT


Status.__module__ = "tdfast"


def gravest(statuses: records.Integers) -> records.Integers:
    """Of each row, the highest that leaves no estimate, or else the highest."""
    lacking = ~records.has_estimate(statuses)
    return np.asarray(np.where(lacking.any(axis=1), (statuses * lacking).max(axis=1), statuses.max(axis=1)))
