"""What the results of tests share."""

import abc
import math
from typing import Any, ClassVar

import numpy as np

from tdfast._results import drawing
from tdfast._results.base import Result, result_class
from tdfast._results.intervals import cautious_quantile, normal_quantile
from tdfast._run.advice import CUT_THE_START, DIFFERENCE, USUAL_GUIDE, Advice, Guide
from tdfast._run.status import Status
from tdfast._support.kinds import Real, Whole

_LEVEL = 0.05
TEST_COLUMNS = ("statistic", "pvalue", "bandwidth", "nobs", "status")
GUIDE_OF_TESTS: Guide = {
    **USUAL_GUIDE,
    Status.PERSISTENT: Advice(
        "too persistent for its length, so the p-value may be too small, and only one above 0.05 still holds",
        f"{CUT_THE_START}, or take more values",
        DIFFERENCE,
    ),
    Status.UNRESOLVED: Advice(
        "mean and noise could not be told apart, so the p-value holds only if the fitted mean is right",
        "td.decompose shows that mean, and detrend=False takes it all for noise",
        DIFFERENCE,
    ),
}


def benjamini_hochberg(pvalues: Any) -> Any:
    """The p-values adjusted for false discoveries among them all, passing over NaN."""
    from scipy.stats import false_discovery_control

    adjusted, tested = np.array(pvalues, float), ~np.isnan(pvalues)
    adjusted[tested] = false_discovery_control(adjusted[tested])
    return adjusted


@result_class
class Verdict(Result[Real, Whole], abc.ABC):
    """The result of a test."""

    statistic: Real
    pvalue: Real

    _guide = GUIDE_OF_TESTS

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
            adjusted = benjamini_hochberg(pvalues)
        else:
            adjusted = pvalues.rechunk(-1).map_blocks(benjamini_hochberg, dtype=float).rechunk(pvalues.chunks)
        labelled: Real = self._labelled("adjusted_pvalue", adjusted)
        return labelled

    def _written(self, adjusted: bool) -> dict[str, Any]:
        added = {"adjusted_pvalue": np.ravel(self._labels.detach(self.adjusted_pvalue()))} if adjusted else {}
        return self._unadjusted() | added

    def _unadjusted(self) -> dict[str, Any]:
        return super()._written(False)

    def _written_dataset(self, adjusted: bool) -> Any:
        return self.to_dataset().assign({"adjusted_pvalue": self.adjusted_pvalue()} if adjusted else {})

    def plot(self, ax: Any = None) -> Any:
        """Draw each series' p-value, for a grid as a map. Returns the axes."""
        result = self.compute()
        ax = drawing.axes(ax)
        pvalues = result._plain("pvalue")
        if drawing.is_grid(result):
            return drawing.as_map(result, ax, pvalues, "p-value")
        ax.axvline(_LEVEL, color="0.5", linestyle="--")
        ax.set_xscale("log" if (pvalues > 0).any() and not (pvalues == 0).any() else "linear")
        return drawing.by_series(result, ax, pvalues, "p-value (dashed: 5%)")


@result_class
class VerdictOnValue(Verdict[Real, Whole]):
    """The first of `_shown` is the estimate that is tested."""

    stderr: Real
    alternative: str
    _freedom: Real = math.inf  # type: ignore[assignment]

    _hidden: ClassVar[tuple[str, ...]] = ("_freedom",)
    _added: ClassVar[dict[str, float]] = {"_freedom": math.inf}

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
