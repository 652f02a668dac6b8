"""The results of the tests."""

import abc
import dataclasses
from typing import Any, ClassVar

import numpy as np

from tdfast._results.base import Result, labelled
from tdfast._results.intervals import normal_quantile

_LEVEL = 0.05


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Test(Result, abc.ABC):
    statistic: Any
    pvalue: Any

    _shown: ClassVar[tuple[str, ...]] = ("statistic", "pvalue", "bandwidth", "nobs", "status")
    _columns: ClassVar[tuple[str, ...]] = (*_shown, "period")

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


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KPSSTest(_Test):
    """The result of `kpss_test`.

    Attributes
    ----------
    statistic, pvalue, bandwidth, nobs, status
        One value a series.
    critical_values : dict
        At "10%", "5%", "2.5%" and "1%". Simulated ones are given for each series if they differ.
    trend : str
    """

    critical_values: dict[str, Any]
    trend: str

    def _null(self) -> str:
        centre = {"n": "zero", "c": "a constant level", "ct": "a linear trend"}[self.trend]
        return f"the series is stationary around {centre}"


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WhiteNoiseTest(_Test):
    """The result of `white_noise_test`: `statistic`, `pvalue`, `bandwidth`, `nobs` and `status` for each series."""

    def _null(self) -> str:
        return "the noise around the mean is white (serially uncorrelated)"


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MeanTest(_Test):
    """The result of `mean_test`.

    Attributes
    ----------
    statistic, pvalue, bandwidth, nobs, status
        One value a series.
    mean, stderr
        The sample mean and its standard error, sqrt(v / n).
    popmean, alternative
        As given.
    """

    mean: Any
    stderr: Any
    popmean: Any
    alternative: str

    _shown = ("mean", "stderr", *_Test._shown)
    _columns = (*_shown, "period")

    def _null(self) -> str:
        relation = {"two-sided": "", "less": "at least ", "greater": "at most "}[self.alternative]
        return f"the mean is {relation}" + ("popmean" if np.ndim(self.popmean) else f"{self.popmean:g}")

    def confidence_interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """(low, high) for the mean; one end is infinite if the alternative is one-sided."""
        mean, sides = self._plain("mean"), 2 if self.alternative == "two-sided" else 1
        margin = normal_quantile(level, sides) * self._plain("stderr")
        low = mean - margin - (np.inf if self.alternative == "less" else 0)
        high = mean + margin + (np.inf if self.alternative == "greater" else 0)
        return labelled(self._labels, "low", low), labelled(self._labels, "high", high)
