"""The results of the tests."""

import abc
import dataclasses
import math
from typing import Any, ClassVar

import numpy as np

from tdfast._engine.status import Status
from tdfast._panel.timeline import Timeline
from tdfast._results import mean_drawing
from tdfast._results.base import Estimated
from tdfast._results.intervals import cautious_quantile, normal_quantile
from tdfast._results.sample import Line
from tdfast._support.kinds import Real, Reals, Whole

_LEVEL = 0.05


def _benjamini_hochberg(pvalues: Any) -> Any:
    from scipy.stats import false_discovery_control

    adjusted, tested = np.array(pvalues, float), ~np.isnan(pvalues)
    adjusted[tested] = false_discovery_control(adjusted[tested])
    return adjusted


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Test(Estimated[Real, Whole], abc.ABC):
    statistic: Real
    pvalue: Real

    _shown: ClassVar[tuple[str, ...]] = ("statistic", "pvalue", "bandwidth", "nobs", "status")
    _columns: ClassVar[tuple[str, ...]] = (*_shown, "period", "mean_share")

    @abc.abstractmethod
    def _null(self) -> str:
        """The null hypothesis in words."""

    def _heading(self) -> str:
        pvalues = self._plain("pvalue")
        tested, rejected = np.count_nonzero(~np.isnan(pvalues)), np.count_nonzero(pvalues <= _LEVEL)
        if not tested:
            verdict = "It could not be tested"
        elif self._labels.shape:
            verdict = f"Rejected at the 5% level for {rejected:,} of {tested:,}, with no adjustment for multiplicity"
        else:
            verdict = "Rejected at the 5% level" if rejected else "Not rejected at the 5% level"
        return f"\nNull hypothesis: {self._null()}. {verdict}."

    def adjusted_pvalue(self) -> Real:
        """Benjamini and Hochberg's p-values over the whole panel, passing over NaN.

        Of the series whose adjusted p-value is below 0.05, at most 5% are expected to be false discoveries.
        """
        pvalues = self._plain("pvalue")
        if isinstance(pvalues, np.ndarray):
            adjusted = _benjamini_hochberg(pvalues)
        else:
            adjusted = pvalues.rechunk(-1).map_blocks(_benjamini_hochberg, dtype=float).rechunk(pvalues.chunks)
        labelled: Real = self._labelled("adjusted_pvalue", adjusted)
        return labelled


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KPSSTest(_Test[Real, Whole]):
    """The result of `kpss_test`.

    Attributes
    ----------
    statistic, pvalue, bandwidth, period, mean_share, nobs, status
        One value a series.
    critical_values : dict
        At "10%", "5%", "2.5%" and "1%". Simulated ones are given for each series if they differ.
    trend : str
        As given.
    """

    critical_values: dict[str, Real]
    trend: str

    def _null(self) -> str:
        centre = {"n": "zero", "c": "a constant level", "ct": "a linear trend"}[self.trend]
        return f"the series is stationary around {centre}"


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WhiteNoiseTest(_Test[Real, Whole]):
    """The result of `white_noise_test`.

    Attributes
    ----------
    statistic, pvalue, bandwidth, period, mean_share, nobs, status
        One value a series.
    """

    def _null(self) -> str:
        return "the noise around the mean is white (serially uncorrelated)"


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _TestOfAValue(_Test[Real, Whole]):
    """The first of `_shown` is the estimate that is tested."""

    stderr: Real
    alternative: str
    _freedom: Real = math.inf  # type: ignore[assignment]

    _hidden = (*_Test._hidden, "_freedom")
    _added: ClassVar[dict[str, float]] = {**_Test._added, "_freedom": math.inf}

    def _relation(self) -> str:
        return {"two-sided": "", "less": "at least ", "greater": "at most "}[self.alternative]

    def _bounds(self, level: float) -> tuple[Any, Any]:
        value, sides = self._plain(self._shown[0]), 2 if self.alternative == "two-sided" else 1
        margin = cautious_quantile(normal_quantile(level, sides), self._plain("_freedom")) * self._plain("stderr")
        low = value - margin - (np.inf if self.alternative == "less" else 0)
        return low, value + margin + (np.inf if self.alternative == "greater" else 0)

    def confidence_interval(self, level: float = 0.95) -> tuple[Real, Real]:
        """(low, high); one end is infinite if the alternative is one-sided."""
        low, high = self._bounds(level)
        return self._labelled("low", low), self._labelled("high", high)


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MeanTest(_TestOfAValue[Real, Whole]):
    """The result of `mean_test`.

    Attributes
    ----------
    mean, stderr
        The sample mean and its standard error, sqrt(v / n).
    stationary_stderr
        The standard error if all movement but the seasons is noise, as with `detrend=False`. It is NaN where a named
        bandwidth differences or detrends.
    statistic, pvalue, bandwidth, period, mean_share, nobs, status
        One value a series.
    popmean, alternative
        As given.
    """

    mean: Real
    popmean: Reals
    stationary_stderr: Real = math.nan  # type: ignore[assignment]

    _shown = ("mean", "stderr", *_Test._shown)
    _columns = (*_shown, "period", "mean_share", "stationary_stderr")
    _appended = ("stationary_stderr",)
    _added: ClassVar[dict[str, float]] = {**_TestOfAValue._added, "stationary_stderr": math.nan}

    def _footing(self) -> str:
        moving = not self._labels.shape and self.status == Status.MOVING
        return super()._footing() + (f"\nIf that is noise, stderr is {self.stationary_stderr:.6g}." if moving else "")

    def _null(self) -> str:
        return f"the mean is {self._relation()}" + ("popmean" if np.ndim(self.popmean) else f"{self.popmean:g}")


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TrendTest(_TestOfAValue[Real, Whole]):
    """The result of `trend_test`.

    Attributes
    ----------
    slope, stderr
        The least-squares slope, and its standard error.
    per : str
        Their unit of time: the one asked for, or else the step of the times, or "step" if that has no name.
    jumps
        How many steps were fitted beside the line.
    statistic, pvalue, bandwidth, period, mean_share, nobs, status
        One value a series.
    alternative : str
        As given.
    """

    slope: Real
    jumps: Whole
    per: str = "step"
    _timeline: Timeline
    _sample: tuple[Line, ...]

    _shown = ("slope", "stderr", *_Test._shown)
    _columns = (*_shown, "period", "jumps", "mean_share")

    def _null(self) -> str:
        return f"the slope{'' if self.per == 'step' else ' per ' + self.per} is {self._relation()}0"

    def plot(self, ax: Any = None) -> Any:
        """Draw up to six series with their lines, or for more each slope with its interval. Returns the axes."""
        result = self.compute()
        return mean_drawing.trend_test(result, ax, result._bounds(0.95))


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ChangeTest(_Test[Real, Whole]):
    """The result of `change_test`.

    Attributes
    ----------
    position
        The index in x of the first value after the likeliest single step, as `change_test` describes.
        It is -1 where there is no test. `to_frame` adds its label, as `time`.
    statistic, pvalue, bandwidth, period, mean_share, nobs, status
        One value a series.
    """

    position: Whole
    _timeline: Timeline
    _sample: tuple[Line, ...]

    _shown = ("statistic", "pvalue", "position", "bandwidth", "nobs", "status")
    _columns = (*_shown, "period", "mean_share")

    def _null(self) -> str:
        return "the mean is constant"

    def _table(self) -> dict[str, Any]:
        table = super()._table()
        return {**table, "time": self._timeline.at_each(table["position"])}

    def plot(self, ax: Any = None) -> Any:
        """Draw up to six series with their means on each side of `position`, or more as p-values. Returns the axes."""
        return mean_drawing.change_test(self.compute(), ax)
