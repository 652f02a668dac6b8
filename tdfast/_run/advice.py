"""What a status means for the user: what still holds, and what to try next. One warning reports it for a panel."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from kernels_jit.primitives.roughness import roughness
from tdfast._panel.labels import Labels
from tdfast._run.rows import Rows
from tdfast._run.status import Status
from tdfast._support.alerts import warn

_SHOWN = 3
_SAMPLED, _STRETCH = 8, 1 << 14  # flagged series that are looked at, and values of each
_WANDERING = 0.5  # the variance of the increments over that of the values, at a correlation of 0.75


class Advice(NamedTuple):
    """The `finding`, with what still holds, and the `remedy`. A series that wanders may have another `if_wandering`."""

    finding: str
    remedy: str
    if_wandering: str = ""

    def in_words(self, wandering: float = math.nan) -> str:
        """For series of which that share wander, as far as is known."""
        if not self.if_wandering or wandering == 0:
            return f"{self.finding}: {self.remedy}"
        if wandering == 1:
            return f"{self.finding}: it wanders like a price, so {self.if_wandering}"
        return f"{self.finding}: if it wanders like a price, {self.if_wandering}; if not, {self.remedy}"


Guide = Mapping[Status, Advice]  # each remedy must exist in every function that gives it
DIFFERENCE = "analyse its differences"
CUT_THE_START = "cut off any unsettled start, which td.burn_in finds"
USUAL_GUIDE: Guide = {
    Status.NEGATIVE: Advice("the estimate is negative", "bandwidth='auto' never gives that"),
    Status.FALLBACK: Advice(
        "the estimate was not positive, so Bartlett's kernel was used", "td.spectrum shows any cycle behind that"
    ),
    Status.CONSTANT: Advice("no noise but rounding", "plot the series, and drop it if that is so"),
    Status.GAP: Advice(
        "gaps of missing values", "nan_policy='pairwise' works around and nan_policy='omit' closes them"
    ),
    Status.INFINITE: Advice("infinite values", "set them to NaN and pass nan_policy='pairwise'"),
    Status.ALL_MISSING: Advice("all values missing", "drop the series"),
    Status.TOO_SHORT: Advice("too short for the options", "the defaults need 20 values"),
    Status.OUT_OF_RANGE: Advice("variance beyond the range of float64", "rescale the series"),
    Status.ADJUSTED: Advice(
        "the covariance matrix was not positive semi-definite, so its negative eigenvalues were set to zero",
        "on series without gaps, differencing='none' with kernel='bartlett' avoids that",
    ),
    Status.PERSISTENT: Advice(
        "too persistent for its length, so the variance is likely larger than estimated",
        f"{CUT_THE_START}, or pass bandwidth='nonparametric' for the variance over a shorter horizon",
        DIFFERENCE,
    ),
    Status.UNRESOLVED: Advice(
        "mean and noise could not be told apart, so the estimate holds only if the fitted mean is right",
        "td.decompose shows that mean, and detrend=False takes it all for noise",
        DIFFERENCE,
    ),
    Status.MOVING: Advice(
        "the mean seems to move, so stderr holds for this stretch of time only",
        "pass detrend=False if that is noise, or detrend=True if it is mean",
    ),
    Status.SUSPECT: Advice("a likely code for missing", "name it with --na-values, or pass --keep-codes"),
}


def share_wandering(rows: Rows, statuses: Any) -> float:
    """That of some series whose advice depends on it, or NaN if there are none."""
    flagged = (statuses == Status.PERSISTENT.value) | (statuses == Status.UNRESOLVED.value)
    places = flagged.reshape(rows.count, -1).any(axis=1).nonzero()[0]
    sample = places[:: -(-len(places) // _SAMPLED) or 1].tolist()
    wandering = [roughness(rows.stretch(place, _STRETCH)) < _WANDERING for place in sample]
    return sum(wandering) / len(sample) if sample else math.nan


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


def report(
    statuses: Any, labels: Labels, guide: Guide = USUAL_GUIDE, wandering: float = math.nan, remark: str | None = None
) -> None:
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
        part = f"{status.name} ({guide[status].in_words(wandering)})"
        part = f"{positions.size:,} {part}" if labels.shape or windows else part
        owners = np.unique(positions // windows) if windows else positions
        parts.append(f"{part}: {_first_few(owners, labels)}" if labels.shape else part)
    counted = f"{np.count_nonzero(flat):,} of {flat.size:,} {'windows' if windows else 'series'} are"
    subject = counted if labels.shape or windows else "the series is"
    warn(f"{subject} flagged: {'; '.join(parts)}" + (f"; {remark}" if remark else ""))
