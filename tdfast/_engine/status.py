"""What became of each series, and the one warning that reports it."""

import enum
from typing import Any

import numpy as np

from kernels_jit import records
from tdfast._panel.labels import Labels
from tdfast._support.alerts import warn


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

Advice = tuple[tuple[Status, str], ...]  # explanations that replace the usual ones

# Each ends in a next step, which must exist in every function that can give the status.
_EXPLANATIONS = {
    Status.NEGATIVE: "negative estimate, which bandwidth='auto' never gives",
    Status.FALLBACK: "estimate not positive, so Bartlett's kernel was used: td.spectrum shows any cycle behind that",
    Status.CONSTANT: "no noise but rounding: plot the series, and drop it if that is so",
    Status.GAP: "gaps of missing values, which nan_policy='pairwise' works around and nan_policy='omit' closes",
    Status.INFINITE: "infinite values: set them to NaN and pass nan_policy='pairwise'",
    Status.ALL_MISSING: "all values missing: drop the series",
    Status.TOO_SHORT: "too short for the options: the defaults need 20 values",
    Status.OUT_OF_RANGE: "variance beyond the range of float64, so rescale",
    Status.PERSISTENT: "too persistent for its length: take more values, or analyse its differences",
    Status.UNRESOLVED: "mean and noise could not be told apart: td.decompose shows what was taken for mean",
    Status.MOVING: "the mean seems to move: pass detrend=False if that is noise, or detrend=True if it is mean",
    Status.SUSPECT: "a likely code for missing: name it with --na-values, or pass --keep-codes",
}
_SHOWN = 3


def gravest(statuses: records.Integers) -> records.Integers:
    """Of each row, the highest that leaves no estimate, or else the highest."""
    lacking = ~records.has_estimate(statuses)
    return np.asarray(np.where(lacking.any(axis=1), (statuses * lacking).max(axis=1), statuses.max(axis=1)))


def _first_few(positions: Any, labels: Labels) -> str:
    names = ", ".join(repr(labels.name(int(position))) for position in positions[:_SHOWN])
    return names + (", ..." if len(positions) > _SHOWN else "")


def refuse_gaps(statuses: Any, labels: Labels, places: Any = None) -> None:
    """What nan_policy="raise" does. If the statuses are those of a block, `places` has their positions in the panel."""
    gaps = np.flatnonzero((statuses == Status.GAP).any(axis=tuple(range(1, statuses.ndim))))
    gaps = gaps if places is None else places[gaps]
    if gaps.size:
        where = f" in {gaps.size:,} series ({_first_few(gaps, labels)})" if labels.shape else ""
        raise ValueError(f"x has gaps of missing values{where} and nan_policy is 'raise'; 'pairwise' works around gaps")


def report(statuses: Any, labels: Labels, remark: str | None = None, advice: Advice = ()) -> None:
    """Warn once of every series whose status is not OK, and of a remark on the whole.

    With an axis more than the series have, the statuses are those of windows.
    """
    if not np.count_nonzero(statuses):
        if remark:
            warn(remark)
        return
    flat = np.ravel(statuses)
    windows = np.shape(statuses)[-1] if np.ndim(statuses) > len(labels.shape) else 0
    parts = []
    for code in np.flatnonzero(np.bincount(flat)[1:]).tolist():
        status, positions = Status(code + 1), np.flatnonzero(flat == code + 1)
        part = f"{status.name} ({dict(advice).get(status, _EXPLANATIONS[status])})"
        part = f"{positions.size:,} {part}" if labels.shape or windows else part
        owners = np.unique(positions // windows) if windows else positions
        parts.append(f"{part}: {_first_few(owners, labels)}" if labels.shape else part)
    counted = f"{np.count_nonzero(flat):,} of {flat.size:,} {'windows' if windows else 'series'} are"
    subject = counted if labels.shape or windows else "the series is"
    warn(f"{subject} flagged: {'; '.join(parts)}" + (f"; {remark}" if remark else ""))
