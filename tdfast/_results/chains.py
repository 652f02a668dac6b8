"""The results for simulation output."""

import dataclasses
from typing import Any

from tdfast._engine.status import Status
from tdfast._panel.timeline import Timeline
from tdfast._results import mean_drawing
from tdfast._results.base import Result
from tdfast._results.intervals import interval
from tdfast._results.sample import Line
from tdfast._support.kinds import Real, Whole


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EffectiveSampleSize(Result[Real, Whole]):
    """The result of `effective_sample_size`. Each field has one value a parameter.

    Attributes
    ----------
    estimate
        How many independent draws the chains are worth, for the `method`'s purpose.
    mean_stderr
        The Monte Carlo standard error of the mean of all draws.
    rhat
        Near 1 if the chains agree, and NaN for a single chain. It is the rank-normalised split R-hat, except that
        `method="mean"` ranks nothing and gives the plain split R-hat.
    nobs
        How many draws were used, over all chains.
    status
        A `Status`: CONSTANT if all draws are equal, and PERSISTENT if some chain never moves.
    method : str
        As given.
    """

    estimate: Real
    mean_stderr: Real
    rhat: Real
    method: str

    _columns = _shown = ("estimate", "mean_stderr", "rhat", "nobs", "status")
    _advice = ((Status.PERSISTENT, "a chain is stuck at one value: run it again from another start"),)


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BurnIn(Result[Real, Whole]):
    """The result of `burn_in`. Each field has one value a series.

    Attributes
    ----------
    start
        The index in x of the first value to keep, or -1 if the series cannot be used.
    mean, stderr
        The mean of what is kept, and its standard error.
    effective_size
        How many independent values that is worth.
    nobs
        How many values were present, kept or not.
    status
        A `Status`: UNRESOLVED if the series never settles, and PERSISTENT if what is kept is too short for its memory.
    """

    start: Whole
    mean: Real
    stderr: Real
    effective_size: Real
    _timeline: Timeline
    _sample: tuple[Line, ...]

    _columns = _shown = ("start", "mean", "stderr", "effective_size", "nobs", "status")
    _advice = (
        (Status.PERSISTENT, "too short for its correlation time: run it for longer"),
        (Status.UNRESOLVED, "it never settles, or gets stuck: plot it, and run it for longer"),
    )

    def confidence_interval(self, level: float = 0.95) -> tuple[Real, Real]:
        """(low, high) for the mean."""
        low, high = interval(self._plain("mean"), self._plain("stderr"), level, signed=True)
        return self._labelled("low", low), self._labelled("high", high)

    def plot(self, ax: Any = None) -> Any:
        """Draw up to six series with the mean of what is kept, or for more each start. Returns the axes."""
        return mean_drawing.burn_in(self.compute(), ax)
